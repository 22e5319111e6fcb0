"""Random parameters, as wild as real fits give, with the limits at zero among them."""

import math

from hypothesis import strategies as st

from tests.cases import heston


def log_uniform(low, high):
    return st.floats(math.log(low), math.log(high)).map(math.exp)


def or_zero(values):
    return st.one_of(values, values, values, st.sampled_from([0.0, 1e-9]))


maturities = log_uniform(1 / 365, 60)
heston_models = st.builds(
    heston,
    log_uniform(0.003, 0.5),
    or_zero(log_uniform(0.05, 20)),
    log_uniform(0.005, 0.3),
    or_zero(log_uniform(0.05, 4)),
    st.floats(-0.95, 0.5),
)


@st.composite
def hhw_models(draw):
    model = draw(heston_models)
    rho_vr = draw(st.one_of(st.just(0.0), st.floats(-0.5, 0.5)))
    room = math.sqrt((1 - model["rho_sv"] ** 2) * (1 - rho_vr**2))
    return model | {
        "model": "hhw",
        "lambda": draw(or_zero(log_uniform(0.01, 2))),
        "eta": draw(or_zero(st.floats(0.002, 0.02))),
        "rho_sr": model["rho_sv"] * rho_vr + room * draw(st.floats(-0.5, 0.7)),
        "rho_vr": rho_vr,
    }
