"""Well-known crises, each from the last close before it to the close at its worst."""

import datetime as dt

_WINDOWS = {
    "black-monday-1987": ("1987-10-13", "1987-10-19"),
    "russia-ltcm-1998": ("1998-07-17", "1998-08-31"),
    "dot-com-2000": ("2000-03-24", "2002-10-09"),
    "september-11-2001": ("2001-09-10", "2001-09-21"),
    "financial-crisis-2007": ("2007-10-09", "2009-03-09"),
    "lehman-2008": ("2008-09-12", "2008-11-20"),
    "flash-crash-2010": ("2010-05-03", "2010-05-07"),
    "us-downgrade-2011": ("2011-07-22", "2011-08-08"),
    "taper-tantrum-2013": ("2013-05-21", "2013-06-24"),
    "swiss-franc-2015": ("2015-01-14", "2015-01-16"),
    "china-2015": ("2015-08-10", "2015-08-25"),
    "brexit-2016": ("2016-06-23", "2016-06-27"),
    "volatility-2018": ("2018-01-26", "2018-02-08"),
    "late-2018": ("2018-09-20", "2018-12-24"),
    "covid-2020": ("2020-02-19", "2020-03-23"),
    "inflation-2022": ("2022-01-03", "2022-10-12"),
    "us-banks-2023": ("2023-03-08", "2023-03-13"),
    "yen-carry-2024": ("2024-07-31", "2024-08-05"),
    "tariffs-2025": ("2025-04-02", "2025-04-08"),
}
CRISES = {
    name: (dt.date.fromisoformat(start), dt.date.fromisoformat(end))
    for name, (start, end) in _WINDOWS.items()
}
