"""Current densities of the MIS tunnel diode in A/cm², from an independent numerical solution of
the equations of L. Abidi and K. Dris (master's thesis, Tébessa, 2018)."""

VOLTS = [-0.5, 0.1, 0.3, 0.5, 0.7]
CHECKED = [
    ({}, [-2.72e-9, 1.18e-8, 1.22e-6, 9.94e-4, 2.68e-2]),
    ({"work_function": 4.9}, [-2.83e-3, 4.46e-3, 3.65e-2, 0.245, 0.788]),
    ({"dit": 1e17}, [-5.52e-7, 2.31e-5, 3.71e-2, 0.421, 0.608]),
]
