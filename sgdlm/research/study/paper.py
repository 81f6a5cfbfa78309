"""The figures that Gruber and West print, for the S&P 500 and 400 of its stocks in 2003–2013."""

SGDLMS = tuple(f"{form}{number}" for form in ("M", "MA") for number in range(1, 6))
WDLMS = tuple(f"W{number}" for number in range(1, 6))
MODELS = SGDLMS + WDLMS
RULES = tuple(f"P{number}" for number in range(1, 7))

_LOG_LIKELIHOODS = -661.6, -655.8, -650.4, -646.1, -642.6, -662.3, -656.6, -652.4, -647.4, -644.3
_DEVIATIONS = 1.399, 1.401, 1.408, 1.397, 1.398, 1.402, 1.404, 1.491, 1.402, 1.410
LOG_LIKELIHOOD = dict(zip(SGDLMS, _LOG_LIKELIHOODS, strict=True))
MAD = {model: percent / 100 for model, percent in zip(SGDLMS, _DEVIATIONS, strict=True)}

FIGURES = "annual_return", "annual_volatility", "sharpe"
BENCHMARK = dict(zip(FIGURES, (0.062, 0.199, 0.31), strict=True))
EQUAL = dict(zip(FIGURES, (0.091, 0.219, 0.41), strict=True))

# P1* to P6*: returns and volatilities in thousandths, then Sharpe ratios in hundredths.
_PORTFOLIOS = """
M1  106 116 120 108 114 120   150 147 140 153 150 143    71  79  86  71  76  84
M2  117 121 113 119 124 118   142 139 131 147 142 133    82  87  86  81  87  88
M3   92  86  89  89  87  89   146 139 129 149 140 130    63  62  69  60  62  69
M4  101 103  98 107 106 102   149 151 146 152 154 148    68  68  67  70  69  69
M5  110 109 105 101  98  94   152 146 145 148 142 141    73  74  72  68  68  67
MA1  93  86  82  94  91  88   129 121 118 133 123 120    72  71  69  71  74  73
MA2  94  85  78  95  85  78   121 115 110 124 118 114    77  74  70  76  72  68
MA3  96  82  71  96  80  72   120 109 104 123 111 105    80  76  68  78  72  68
MA4 102  92  88 104  93  89   123 117 117 125 119 119    83  78  75  83  78  75
MA5 110 101  74 116 103  82   125 117 107 128 117 107    88  86  69  91  88  77
W1    6  -1 -12  10  10 -10   103 103 105 104 105 106     6  -1 -11  10   1  -9
W2    6   0 -11  10   2  -9   103 103 105 104 105 106     6   0 -10   9   2  -8
W3    6   1  -8   9   3  -6   103 103 105 104 105 106     5   1  -8   9   3  -6
W4    5   4  -4   9   6  -1   103 103 105 104 104 106     5   4  -3   8   5  -1
W5    5   6   3   8   9   6   103 103 105 104 104 106     5   6   3   8   8   5
"""
_ROWS = {model: row for model, *row in map(str.split, _PORTFOLIOS.strip().splitlines())}


def printed(figure: str, model: str, rule: str) -> float:
    """One of `FIGURES`, for a model and a rule with churn reduction."""
    number = int(_ROWS[model][FIGURES.index(figure) * len(RULES) + RULES.index(rule)])
    return number / (100 if figure == "sharpe" else 1000)
