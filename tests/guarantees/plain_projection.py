"""One policy, month by month and in money, by the manual's rules and with none of the engine's code.

A contract is a dict of the manual's labels: the policy's columns and its terms together. Its dates
and ages are whole months, and the curve is flat.
"""

import itertools
import re

import numpy as np

MONTH = 1 / 12
MAIN_FIRST = ("glwb", "gmwb", "gmib", "gmab", "gmmb", "gmsb", "gmdb")
LAST_AGE = 130
DEFAULTS = {
    "duration": 0,
    "rider_fee": 0,
    "fee_timing": "continuous",
    "fee_frequency": 1,
    "fee_base": "fund",
    "scope": "rider",
    "expense": 0,
    "expense_inflation": 0,
    "rollup": 0,
    "rollup_compounding": "annual",
    "rollup_cap": np.inf,
    "rollup_stops": "never",
    "ratchet": 0,
    "renewal": 0,
    "renewals": 1,
    "premium": 0,
    "premium_guarantee": 1,
    "withdrawal": 0,
    "payments": 1,
    "deferral": 0,
    "utilisation": 1,
    "withdrawal_reduces": "amount",
    "ends_when_empty": False,
    "lapse": 0,
    "lapse_scale": 1,
    "dynamic_lapse": 0,
    "lapse_threshold": 1,
    "lapse_floor": 0,
    "lapse_cap": np.inf,
    "claim_timing": "immediate",
    "mortality_scale": 1,
    "age_rating": 0,
    "equity_share": 1,
    "bond_term": 0,
}


def plain_flows(contract, survival, scenarios, rate, late, held=()):
    """By month and scenario: the present values of what is paid and earned, and the share in force.

    `survival` is of an age and a number of years. The `late` scenarios see the market of a month's
    end at its middle, and the others that of its start. `held` has an amount, the weights of the
    indices and the manager's fee for each of several funds.
    """
    contract = DEFAULTS | {"fee": contract.get("rider_fee", 0)} | contract
    market = Market(contract, scenarios, rate, late, held)
    return Policy(contract, Lives(contract, survival), market).project()


def constant_force(force):
    return lambda age, years: np.exp(-force * years)


def makeham(a, b, c):
    return lambda age, years: np.exp(-a * years - b * c**age * (c**years - 1) / np.log(c))


def months(years):
    whole = round(12 * years)
    assert abs(12 * years - whole) < 1e-9
    return whole


def mean_decay(force):
    """The manual's h."""
    return -np.expm1(-force) / force


def either(chances):
    return 1 - np.prod([1 - chance for chance in chances], axis=0)


class Market:
    """The price of a unit of the fund, and the deflator, at each month's ends and middle."""

    def __init__(self, contract, scenarios, rate, late, held):
        self.scenarios, self.size = scenarios, scenarios.size
        self.deflator = np.exp(scenarios.log_deflator)
        funds = (amount * self.mapped_fund(weights, fee) for amount, weights, fee in held)
        self.price = sum(funds) if held else self.own_fund(contract)
        carry = np.exp(rate * MONTH / 2)
        self.middle_price = np.where(late, self.price[1:] / carry, self.price[:-1] * carry)
        self.middle_deflator = np.where(late, self.deflator[1:] * carry, self.deflator[:-1] / carry)

    def index_growth(self, number):
        return np.exp(np.diff(self.scenarios.log_index(number), axis=0))

    def bond_growth(self, term):
        if not term:
            return self.deflator[:-1] / self.deflator[1:]
        rows, log_bond = np.arange(len(self.deflator) - 1), self.scenarios.log_bond
        return np.exp(log_bond(rows + 1, term - MONTH) - log_bond(rows, term))

    def mapped_fund(self, weights, fee):
        """A fund's price is net of its manager's fee."""
        growth = sum(weight * self.index_growth(number) for number, weight in enumerate(weights))
        return np.vstack([np.ones(self.size), np.cumprod(growth * np.exp(-fee * MONTH), axis=0)])

    def own_fund(self, contract):
        target, prices = contract.get("vol_target"), [np.ones(self.size)]
        period = months(1 / contract["rebalances"]) if target else 1
        growths = zip(self.index_growth(0), self.bond_growth(contract["bond_term"]), strict=True)
        for month, (index_growth, bond_growth) in enumerate(growths):
            if month % period == 0:
                share = contract["equity_share"]
                if target:
                    with np.errstate(divide="ignore"):
                        share = np.minimum(share, target / np.sqrt(self.scenarios.state[month]))
                equity, bonds = share * prices[-1], (1 - share) * prices[-1]
            equity, bonds = equity * index_growth, bonds * bond_growth
            prices.append(equity + bonds)
        return np.array(prices)

    def bonds(self, month, terms):
        row = np.array([month])
        return np.exp([self.scenarios.log_bond(row, term)[0] for term in terms])


class Lives:
    def __init__(self, contract, survival):
        self.ages = [contract[label] for label in ("age", "age_2") if label in contract]
        self.rating, self.scale = contract["age_rating"], contract["mortality_scale"]
        self.survival = survival

    def each(self, start, years):
        """Each life's chance of living `years` more, if it is alive `start` years from today."""
        return [self.survival(age + self.rating + start, years) ** self.scale for age in self.ages]

    def annuities(self, month, payments, market):
        """For each set of survivors: its chance, given that there is one, and its annuity-due."""
        start = month * MONTH
        left = months(LAST_AGE - min(self.ages)) - month
        terms = np.arange(0, left + 1, 12 // payments) * MONTH
        bonds, so_far, later = (
            market.bonds(month, terms),
            self.each(0, start),
            self.each(start, terms),
        )
        for alive in itertools.product((True, False), repeat=len(self.ages)):
            if any(alive):
                chance = np.where(alive, so_far, 1 - np.array(so_far)).prod() / either(so_far)
                yield chance, either(itertools.compress(later, alive)) @ bonds / payments


class Guarantee:
    """A rider's G, and its B for a simple roll-up."""

    def __init__(self, rider, contract, size):
        amount, self.rollup, ratchet = (
            contract.get(f"{rider}_{label}", contract[label])
            for label in ("guarantee", "rollup", "ratchet")
        )
        base = contract.get("rollup_base", amount / (1 + self.rollup * contract["duration"]))
        self.amount, self.base = np.full(size, float(amount)), np.full(size, float(base))
        self.compounding, self.cap = contract["rollup_compounding"], contract["rollup_cap"]
        self.ratchet = months(ratchet)

    def roll_up(self, years):
        if self.compounding == "annual":
            self.grow_to(self.amount * (1 + self.rollup) ** years)
        elif self.compounding == "continuous":
            self.grow_to(self.amount * np.exp(self.rollup * years))
        elif self.compounding == "simple":
            self.grow_to(self.amount + self.rollup * self.base * years)

    def roll_up_on_anniversary(self):
        if self.compounding == "anniversary":
            self.grow_to(self.amount * (1 + self.rollup))

    def grow_to(self, amount):
        self.amount = np.clip(amount, 0, np.maximum(self.amount, self.cap))

    def step_up(self, fund):
        self.base = np.where(fund > self.amount, fund, self.base)
        self.amount = np.maximum(self.amount, fund)

    def add(self, money):
        self.amount, self.base = (
            np.maximum(self.amount + money, 0),
            np.maximum(self.base + money, 0),
        )

    def scale(self, share):
        self.amount, self.base = self.amount * share, self.base * share


class Policy:
    """`month` counts from today. Amounts are for one policy, and `in_force` weighs them."""

    def __init__(self, contract, lives, market):
        self.terms, self.lives, self.market = contract, lives, market
        named, size = contract["product"].split("+"), market.size
        self.riders = {
            name: Guarantee(name, contract, size) for name in MAIN_FIRST if name in named
        }
        self.main = next(iter(self.riders.values()))
        self.withdraws = "gmwb" in named or "glwb" in named
        self.others = [rider for rider in self.riders.values() if rider is not self.main]
        self.duration, self.age = months(contract["duration"]), months(contract["age"])
        self.renewals, self.maturity = self.renewals_and_maturity()
        self.first_withdrawal = self.find_first_withdrawal()
        self.withdrawal_rate = self.find_withdrawal_rate()

        self.month, self.deflator = 0, market.deflator[0]
        self.fund, self.in_force = np.full(size, float(contract["fund"])), np.ones(size)
        self.balance = np.full(size, np.inf)
        if "gmwb" in named:
            self.balance[:] = contract.get("withdrawal_balance", self.main.amount)
        self.deaths_waiting = self.surrenders_waiting = 0
        self.ended = np.zeros(size, bool)
        self.paid, self.earned = np.zeros(size), np.zeros(size)
        if self.withdraws and not contract["premium"]:
            self.end_other_riders(self.fund == 0)

    def project(self):
        alive = either(self.lives.each(0, np.arange(self.maturity + 1) * MONTH))
        rows = []
        for mortality in -np.diff(np.log(alive)):
            self.take_premium()
            self.charge_in_advance()
            self.pass_month(mortality)
            self.charge_in_arrears()
            self.roll_up_on_anniversary()
            self.settle_waiting_claims()
            self.withdraw()
            self.renew_or_mature()
            self.ratchet()
            rows.append((self.paid, self.earned, self.in_force))
            self.paid, self.earned = np.zeros_like(self.paid), np.zeros_like(self.earned)
        return np.array(rows).swapaxes(0, 1)

    # Dates

    def renewals_and_maturity(self):
        term, period = months(self.terms["term"]), months(self.terms["renewal"])
        count = self.terms["renewals"] if "gmab" in self.riders else 0
        maturity = term + count * period
        if "settle_after" in self.terms:
            maturity = min(maturity, months(self.terms["settle_after"]))
        return range(term, maturity, period or 1), maturity

    def find_first_withdrawal(self):
        """In months from today, so not above 0 if they have begun."""
        if not self.withdraws or self.terms["utilisation"] == 0:
            return np.inf
        period, deferral = 12 // self.terms["payments"], months(self.terms["deferral"])
        age = self.terms.get("withdrawal_age")
        for month in itertools.count(period - self.duration, period):
            old_enough = age is None or self.age + month >= months(age)
            deferred = (deferral > 0 or age is None) and month <= deferral
            if old_enough and not deferred:
                return month
        raise AssertionError

    def find_withdrawal_rate(self):
        reached = {0: self.terms["withdrawal"]}
        for label, rate in self.terms.items():
            match = re.fullmatch(r"withdrawal_([\d.]+)", label)
            if match and months(float(match[1])) <= self.age + self.first_withdrawal:
                reached[float(match[1])] = rate
        return reached[max(reached)]

    def falls_due(self, period):
        return (self.duration + self.month) % period == 0

    def is_past(self, end_age, month):
        return end_age in self.terms and self.age + month > months(self.terms[end_age])

    def rolls_up_to(self, month):
        stopped = self.terms["rollup_stops"] == "withdrawal" and month > self.first_withdrawal
        return not stopped and not self.is_past("rollup_end_age", month)

    def in_policy_year(self, label, month, default):
        """A term by policy year, in the month that starts at `month`."""
        return self.terms.get(f"{label}_{(self.duration + month) // 12 + 1}", default)

    # Money

    def pay(self, amount):
        self.paid += self.deflator * amount

    def earn(self, amount):
        self.earned += self.deflator * amount

    def take(self, amount):
        """From the fund, as far as it goes."""
        taken = np.minimum(amount, self.fund)
        self.fund = self.fund - taken
        return taken

    def shortfall(self, rider, kept=0):
        if rider not in self.riders:
            return 0
        return np.maximum(self.riders[rider].amount - (1 - kept) * self.fund, 0)

    def pay_claims(self, deaths, surrenders, charge):
        self.pay(deaths * self.shortfall("gmdb") + surrenders * self.shortfall("gmsb", charge))

    # Fees

    @property
    def on_guarantee(self):
        return self.terms["fee_base"] == "guarantee"

    @property
    def whole_contract(self):
        return self.terms["scope"] == "contract"

    @property
    def fee_on_fund(self):
        return self.terms["fee"] - (self.terms["rider_fee"] if self.on_guarantee else 0)

    @property
    def other_income(self):
        return self.terms["fee"] - self.terms["rider_fee"] if self.whole_contract else 0

    def charge_on_guarantee(self, years, policies):
        self.earn(policies * self.take(self.terms["rider_fee"] * years * self.main.amount))

    def charge_in_advance(self):
        if self.terms["fee_timing"] != "annual" or not self.falls_due(12):
            return
        years = min(12, self.maturity - self.month) * MONTH
        if not self.on_guarantee:
            self.earn(self.in_force * self.terms["rider_fee"] * years * self.fund)
            return
        self.charge_on_guarantee(years, self.in_force)

    def charge_in_arrears(self):
        years = 1 / self.terms["fee_frequency"]
        if self.terms["fee_timing"] != "arrears" or not self.falls_due(months(years)):
            return
        income = self.other_income + (0 if self.on_guarantee else self.terms["rider_fee"])
        self.earn(self.in_force * income * years * self.fund)
        self.take(self.fee_on_fund * years * self.fund)
        if self.on_guarantee:
            self.charge_on_guarantee(years, self.in_force)

    def earn_on_fund(self, exposure):
        timing = self.terms["fee_timing"]
        income = 0 if timing == "arrears" else self.other_income
        if timing == "continuous" and not self.on_guarantee:
            income += self.terms["rider_fee"]
        self.earn(income * MONTH * exposure * self.fund)

    # Within a month

    def pass_month(self, mortality):
        market, month = self.market, self.month
        self.pass_half_month(market.middle_price[month] / market.price[month])
        self.deflator = market.middle_deflator[month]
        self.pass_middle(mortality)
        self.pass_half_month(market.price[month + 1] / market.middle_price[month])
        self.month, self.deflator = month + 1, market.deflator[month + 1]

    def pass_half_month(self, growth):
        fee = 0 if self.terms["fee_timing"] == "arrears" else self.fee_on_fund
        self.fund = self.fund * growth * np.exp(-fee * MONTH / 2)
        if self.rolls_up_to(self.month + 1):
            for rider in self.riders.values():
                rider.roll_up(MONTH / 2)

    def pass_middle(self, mortality):
        exposure, deaths, surrenders = self.decrement(mortality, self.lapse_force())
        charge = self.in_policy_year("surrender_charge", self.month, 0)
        in_halves = self.on_guarantee and self.terms["fee_timing"] == "continuous"
        if in_halves:
            self.charge_on_guarantee(MONTH / 2, exposure)
        if self.terms["claim_timing"] == "year_end":
            self.deaths_waiting += deaths
            self.surrenders_waiting += surrenders
        else:
            self.pay_claims(deaths, surrenders, charge)
        self.earn_on_fund(exposure)
        if self.whole_contract:
            self.earn(surrenders * charge * self.fund)
            inflation = (1 + self.terms["expense_inflation"]) ** ((self.month + 0.5) * MONTH)
            self.pay(self.terms["expense"] * inflation * MONTH * exposure)
        if in_halves:
            self.charge_on_guarantee(MONTH / 2, exposure)

    def lapse_force(self):
        """Integrated over the month."""
        terms = self.terms
        yearly = self.in_policy_year("lapse", self.month, terms["lapse"]) * terms["lapse_scale"]
        force = -np.log1p(-min(yearly, 0.99)) * MONTH
        if terms["dynamic_lapse"]:
            with np.errstate(divide="ignore"):
                excess = self.main.amount / self.fund - terms["lapse_threshold"]
            multiplier = 1 - terms["dynamic_lapse"] * excess
            force = force * np.clip(multiplier, terms["lapse_floor"], terms["lapse_cap"])
        return np.where(self.fund > 0, force, 0) if self.withdraws else force

    def decrement(self, mortality, lapse):
        if self.terms["dynamic_lapse"] or self.withdraws:
            living = self.in_force * mean_decay(mortality)
            exposure, surrenders = living * np.exp(-lapse / 2), living * -np.expm1(-lapse)
        else:
            exposure = self.in_force * mean_decay(mortality + lapse)
            surrenders = exposure * lapse
        self.in_force = self.in_force * np.exp(-mortality - lapse)
        return exposure, exposure * mortality, surrenders

    # On a date

    def roll_up_on_anniversary(self):
        if self.falls_due(12) and self.rolls_up_to(self.month):
            for rider in self.riders.values():
                rider.roll_up_on_anniversary()

    def settle_waiting_claims(self):
        if self.falls_due(12) or self.month == self.maturity:
            charge = self.in_policy_year("surrender_charge", self.month - 1, 0)
            self.pay_claims(self.deaths_waiting, self.surrenders_waiting, charge)
            self.deaths_waiting = self.surrenders_waiting = 0

    def withdraw(self):
        payments = self.terms["payments"]
        if self.month < self.first_withdrawal or not self.falls_due(12 // payments):
            return
        yearly = self.terms["utilisation"] * self.withdrawal_rate * self.main.amount
        amount, before = np.minimum(yearly / payments, self.balance), self.fund
        self.pay(self.in_force * (amount - self.take(amount)))
        self.balance = self.balance - amount
        emptied = (amount > 0) & (self.fund == 0)
        left = np.divide(self.fund, before, out=np.where(emptied, 0.0, 1.0), where=before > 0)
        for rider in self.others:
            if self.terms["withdrawal_reduces"] == "proportion":
                rider.scale(left)
            else:
                rider.add(-amount)
        self.end_other_riders(emptied)

    def end_other_riders(self, emptied):
        if self.terms["ends_when_empty"]:
            self.ended = self.ended | emptied
            for rider in self.others:
                rider.scale(~self.ended)

    def renew_or_mature(self):
        if "gmab" in self.riders and (self.month in self.renewals or self.month == self.maturity):
            gmab = self.riders["gmab"]
            self.pay(self.in_force * self.shortfall("gmab"))
            self.fund = np.maximum(self.fund, gmab.amount)
            gmab.step_up(self.fund)
        if self.month == self.maturity:
            self.pay(self.in_force * self.maturity_benefit())

    def maturity_benefit(self):
        best = self.shortfall("gmmb")
        if "gmwb" in self.riders:
            best = np.maximum(best, self.balance - self.fund)
        if "gmib" not in self.riders:
            return best
        income = self.riders["gmib"].amount * self.terms["annuity_rate"]
        annuities = self.lives.annuities(self.month, self.terms["payments"], self.market)
        return sum(
            chance * np.maximum(best, income * annuity - self.fund) for chance, annuity in annuities
        )

    def ratchet(self):
        if self.month == self.maturity or self.is_past("ratchet_end_age", self.month):
            return
        for name, rider in self.riders.items():
            if rider.ratchet and self.falls_due(rider.ratchet):
                rider.step_up(self.fund)
                if name == "gmwb":
                    self.balance = np.maximum(self.balance, self.fund)

    def take_premium(self):
        if not 0 < self.month < months(self.terms["term"]) or not self.falls_due(12):
            return
        premium = np.where(self.ended, 0, self.terms["premium"])
        guaranteed = self.terms["premium_guarantee"] * premium
        self.fund, self.balance = self.fund + premium, self.balance + guaranteed
        for rider in self.riders.values():
            rider.add(guaranteed)
