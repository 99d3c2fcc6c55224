import kernels

STARTS = {"c1": 1, "c2": 0.5, "c3": 0.5, "c4": 0}


@kernels.model(inputs=[kernels.Input(name, default=x) for name, x in STARTS.items()])
def four(a_d, fc, b, d, c1, c2, c3, c4):
    return c1 * fc**c2 * a_d**-c3 * (d / 500) ** -c4 * b * d / 1000
