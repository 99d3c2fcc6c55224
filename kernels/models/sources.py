"""Citations, and the tested ranges that several families share."""

from kernels.definition.model import Ranges

LU = "Lu, Hwang and Lin (2010), Deflection prediction for reinforced concrete deep beams"
ARABZADEH_2009 = (
    "Arabzadeh, Rahaie and Aghayari (2009), A simple strut-and-tie model for prediction of "
    "ultimate shear strength of RC deep beams"
)
ARABZADEH_2012 = (
    "Arabzadeh, Aghayari and Rahai (2012), A new model for predicting the effective strength in "
    "reinforced concrete bottle-shaped struts"
)
CHETCHOTISAK = (
    "Chetchotisak, Teerawong and Yindeesuk (2015), Multiple linear regression models for shear "
    "strength prediction and design of simply-supported deep beams subjected to symmetrical "
    "point loads"
)
BESHARA = (
    "Beshara, Mahmoud and El-Barbary (2023), A strut and tie model for steel fiber reinforced "
    "concrete deep beams"
)

#: The 406 tests of Chetchotisak et al. (2015).
DATABASE_RANGE: Ranges = {
    "a_d": (0.27, 2.5),
    "fc": (14, 120),
    "rho": (0.0026, 0.043),
    "rho_h": (0, 0.032),
    "rho_v": (0, 0.029),
}
