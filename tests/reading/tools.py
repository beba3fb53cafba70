"""One made-up element, written as each tool writes its patterns."""

import numpy as np

THETA, PHI = np.arange(0, 181, 30), np.arange(0, 360, 90)
GRID = [(theta, phi) for phi in PHI for theta in THETA]


def true_db(theta, phi, ghz=10):
    """The total gain, which has no symmetry, and narrows with frequency."""
    theta, phi = np.radians(theta), np.radians(phi)
    return ghz * (np.cos(theta) - 1) + np.sin(theta) * (2 * np.cos(phi) - np.sin(phi)) + 6


def fields(theta, phi, ghz=10):
    """Two orthogonal components, neither of which has the total's shape."""
    share = np.radians(20 + theta / 4)
    size = 10 ** (true_db(theta, phi, ghz) / 20)
    return size * np.cos(share) * np.exp(0.02j * theta), size * np.sin(share) * np.exp(1j)


def parts(theta, phi, ghz=10):
    first, second = fields(theta, phi, ghz)
    return [first.real, first.imag, second.real, second.imag]


def levels(theta, phi):
    """The two components and the total, in dB."""
    return [*(20 * np.log10(np.abs(fields(theta, phi)))), true_db(theta, phi)]


def lines(rows, gap=" "):
    return "".join(gap.join(f"{value:.7E}" for value in row) + "\n" for row in rows)


def cst(quantity="Dir.", unit="dBi", per_decade=None, names=("Theta", "Phi  ")):
    def row(theta, phi):
        first, second, total = np.array(levels(theta, phi))
        if per_decade:
            first, second, total = 10 ** (np.array([first, second, total]) / per_decade)
        return [theta, phi, total, first, 10, second, 57, 3]

    unit = f"[{unit:6}]"
    headings = "".join(f"Abs({name}){unit}  Phase({name})[deg.]  " for name in names)
    header = f"Theta [deg.]  Phi   [deg.]  Abs({quantity:4}){unit}   {headings}Ax.Ratio[dB    ]"
    return f"{header}\n{'-' * 130}\n" + lines((row(*at) for at in GRID), "   ")


def hfss(*quantities):
    """A report of some (heading, function of the two fields)."""
    header = ["Freq [GHz]", "Phi [deg]", "Theta [deg]", *(heading for heading, _ in quantities)]
    rows = [[10, p, t, *(value(*fields(t, p)) for _, value in quantities)] for t, p in GRID]
    return ",".join(f'"{heading}"' for heading in header) + "\n" + lines(rows, ",")


def hfss_planes(frequencies=(10,)):
    held = [(ghz, phi) for ghz in frequencies for phi in PHI]
    header = [f"\"dB(GainTotal) [] - Freq='{1000 * f}MHz' Phi='{p}deg'\"" for f, p in held]
    rows = [[theta, *(true_db(theta, p, f) for f, p in held)] for theta in THETA]
    return ",".join(['"Theta [deg]"', *header]) + "\n" + lines(rows, ",")


def ffd(frequencies=(10,), gap=" "):
    text = f"0{gap}180{gap}{THETA.size}\n0{gap}270{gap}{PHI.size}\n"
    if not frequencies:
        return text + lines((parts(t, p) for t in THETA for p in PHI), gap)
    text += f"Frequencies {len(frequencies)}\n"
    for ghz in frequencies:
        text += f"Frequency {ghz}e9\n" + lines((parts(t, p, ghz) for t in THETA for p in PHI), gap)
    return text


def ffe(frequencies=(10,), result="Gain"):
    names = ["Theta", "Phi", "Re(Etheta)", "Im(Etheta)", "Re(Ephi)", "Im(Ephi)"]
    names += [f"{result}({part})" for part in ("Theta", "Phi", "Total") if result]
    text = "##File Type: Far field\n##File Format: 8\n** File exported by hand, 1 of 2\n"
    for ghz in frequencies:
        text += f"\n#Request Name: FarField1\n#Frequency:   {ghz * 1e9:.8E}\n"
        text += f"#No. of Theta Samples: {THETA.size}\n#No. of Phi Samples: {PHI.size}\n"
        text += f"#Result Type: {result or 'Far Field Values'}\n#No. of Header Lines: 1\n"
        text += "#" + "".join(f'    "{name}"' for name in names) + "\n"
        rows = [[t, p, *parts(t, p, ghz), -3, -4, true_db(t, p, ghz)] for t, p in GRID]
        text += lines((row[: len(names)] for row in rows), "    ")
    return text


def grasp(frequencies=(10,), icomp=3, conical=False):
    text = ""
    for ghz in frequencies:
        title = f"Field data in cuts at {ghz} GHz\n"
        for theta in THETA if conical else ():
            text += f"{title} 0.0E+00 0.9E+02 4 {theta:.3E} {icomp} 2 2\n"
            text += lines(parts(theta, phi, ghz) for phi in PHI)
        for phi in () if conical else (0, 90):
            text += f"{title} -0.18E+03 0.3E+02 13 {phi:.3E} {icomp} 1 2\n"
            text += lines(parts(abs(t), phi + 180 * (t < 0), ghz) for t in range(-180, 181, 30))
    return text


def nec():
    """As the Fortran program prints it, whose widths leave no space before −999.99."""
    text = "   FREQUENCY= 1.0000E+04 MHZ\n   - - - RADIATION PATTERNS - - -\n"
    text += "  THETA     PHI        VERT.   HOR.    TOTAL      AXIAL     TILT   SENSE\n"
    text += " DEGREES  DEGREES       DB      DB      DB        RATIO     DEG.\n"
    for t, p in GRID:
        text += (
            f"{t:8.2f}{p:9.2f}   {-1:7.2f}{-999.99:7.2f}{true_db(t, p):10.5f}  0.0  0.0  LINEAR\n"
        )
    return text + "\n   AVERAGE POWER GAIN= 1.0E+00\n"


def own(header, *columns):
    """Somebody's table of some functions of the two fields."""
    rows = [[t, p, *(value(*fields(t, p)) for value in columns)] for t, p in GRID]
    return f"Theta (deg),Phi (deg),{header}\n" + lines(rows, ",")
