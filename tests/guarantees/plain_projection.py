"""One policy projected month by month in money, as an actuary would in a sheet.

Issue was a whole number of months ago, and mortality is a constant force. A month's fees and
decrements are taken at its middle, with the market of its start (`late` false) or of its end.
"""

import math

import numpy as np


def plain_flows(riders, fund, guarantee, term, age, force, terms, rate, scenarios, late, held=()):
    """Present values by year and scenario, of claims and of fees; and the number in force.

    `held` lists funds as (share of `fund`, weights by index, fee)."""
    get, dt = terms.get, 1 / 12
    cash, index = np.exp(-scenarios.log_deflator), np.exp(scenarios.log_index())
    indices = np.exp([scenarios.log_index(n) for n in range(len(scenarios.names))])
    amounts = np.array([share for share, *_ in held])[:, None] + np.zeros(index.shape[1])
    in_arrears, stepped = get("fee_timing") == "arrears", get("rollup_compounding") == "anniversary"

    def bond(month, term):
        return np.exp(scenarios.log_bond(np.array([month]), term)[0])

    months = round(12 * (term + get("renewal", 0) * get("renewals", 1) * ("gmab" in riders)))
    claims, fees, in_force = np.zeros((3, math.ceil(months / 12), index.shape[1]))
    fee, age_in_months = get("fee", get("rider_fee", 0)), round(12 * get("duration", 0))
    fund, alive = np.full(index.shape[1], float(fund)), np.ones(index.shape[1])
    bases = {name: get(f"{name}_guarantee", guarantee) + 0 * fund for name in riders}
    growth = {name: 1 + get(f"{name}_rollup", get("rollup", 0)) for name in riders}
    balance, payer = get("withdrawal_balance", guarantee) + 0 * fund, {"gmwb", "glwb"} & set(riders)
    for month in range(1, months + 1):
        year, since_issue = (month - 1) // 12, age_in_months + month
        if "vol_target" not in terms:
            share = get("equity_share", 1)
        elif (month - 1) % (12 // terms["rebalances"]) == 0:
            vol = np.sqrt(scenarios.state[month - 1] + 1e-280)
            share = np.minimum(get("equity_share", 1), terms["vol_target"] / vol)
        safe = cash[month] / cash[month - 1]
        if "bond_term" in terms:
            safe = bond(month, terms["bond_term"] - dt) / bond(month - 1, terms["bond_term"])
        risky = share * index[month] / index[month - 1]
        earned = risky + (1 - share) * safe
        share = risky / earned
        if held:
            amounts /= amounts.sum(axis=0)
            for amount, (_, weights, own_fee) in zip(amounts, held, strict=True):
                amount *= (
                    weights @ (indices[:, month] / indices[:, month - 1]) * math.exp(-own_fee * dt)
                )
            earned = amounts.sum(axis=0)
        charge = 0 if in_arrears else fee
        grown = fund * earned * math.exp(-charge * dt)
        half = math.exp((rate - charge) * dt / 2)
        middle = np.where(late, grown / half, fund * half)
        deflator = np.where(
            late, math.exp(rate * dt / 2) / cash[month], math.exp(-rate * dt / 2) / cash[month - 1]
        )
        cover = {name: bases[name] * growth[name] ** (0 if stepped else dt / 2) for name in riders}
        lapsing = -math.log1p(-get("lapse", 0)) * dt
        if payer or "dynamic_lapse" in terms:
            ratio = cover[riders[0]] / np.maximum(middle, 1e-100)
            lapsing = (
                lapsing * np.maximum(1 - get("dynamic_lapse", 0) * (ratio - 1), 0) * (middle > 0)
            )
            exposed = alive * np.exp(-lapsing / 2) * -math.expm1(-force * dt) / (force * dt)
            surrenders = alive * -math.expm1(-force * dt) / (force * dt) * -np.expm1(-lapsing)
        else:
            exposed = alive * -math.expm1(-force * dt - lapsing) / (force * dt + lapsing)
            surrenders = exposed * lapsing
        fees[year] += (not in_arrears) * get("rider_fee", 0) * dt * exposed * middle * deflator
        for name, leaving in (("gmdb", exposed * force * dt), ("gmsb", surrenders)):
            if name in riders:
                claims[year] += leaving * np.maximum(cover[name] - middle, 0) * deflator
        alive, fund = alive * np.exp(-force * dt - lapsing), grown
        rolled = since_issue % 12 == 0 if stepped else dt
        bases = {name: bases[name] * growth[name] ** rolled for name in riders}
        weight, periods = alive / cash[month], get("fee_frequency", 1)
        if in_arrears and since_issue % (12 // periods) == 0:
            fees[year] += weight * get("rider_fee", 0) / periods * fund
            fund = fund * (1 - fee / periods)

        if (
            payer
            and since_issue % (12 // get("payments", 1)) == 0
            and month > 12 * get("deferral", 0)
        ):
            amount = terms["withdrawal"] / get("payments", 1) * bases[riders[0]]
            if "gmwb" in riders:
                amount = np.minimum(amount, balance)
                balance = balance - amount
            claims[year] += weight * np.maximum(amount - fund, 0)
            fund = np.maximum(fund - amount, 0)
            bases |= {name: np.maximum(bases[name] - amount, 0) for name in riders[1:]}
        past_term = month - round(12 * term)
        if "gmab" in riders and past_term >= 0 and past_term % round(12 * get("renewal", 1)) == 0:
            claims[year] += weight * np.maximum(bases["gmab"] - fund, 0)
            fund = bases["gmab"] = np.maximum(fund, bases["gmab"])
        if month == months:
            owed = {"gmmb": bases.get("gmmb"), "gmwb": balance}
            if "gmib" in riders:
                years = np.arange(0, 130 - age - months / 12 + 1e-9)
                bonds = (math.exp(-force * n) * bond(month, n) for n in years)
                owed["gmib"] = bases["gmib"] * terms["annuity_rate"] * sum(bonds)
            best = np.max([fund, *(owed[name] for name in riders if name in owed)], axis=0)
            claims[year] += weight * (best - fund)
        for name in riders:
            period = round(12 * get(f"{name}_ratchet", get("ratchet", 0)))
            if period and since_issue % period == 0:
                bases[name] = np.maximum(bases[name], fund)
                balance = np.maximum(balance, fund) if name == "gmwb" else balance
        if since_issue % 12 == 0 and past_term < 0:
            added = get("premium", 0) * get("premium_guarantee", 1)
            fund, balance = fund + get("premium", 0), balance + added
            bases = {name: bases[name] + added for name in riders}
        in_force[year] = alive
    return claims, fees, in_force
