"""What the name of a column or a file says of its content."""

import re

from mse.stock.formats.tables.names import is_survey

INDEX_WORDS = ("index", "idx", "cpue", "lpue", "biomass", "biomass_index", "obsI")
ERRORS = re.compile(r"cvs?|[pr]?se|ses|sem|sds?|sdev|sigma|std|stde?v|stddev|stderr|sterr|err|errors?")
# LL is not among these, as it often stands for a longline.
_LIMITS = re.compile(
    r"var|variance|deviation|ci|cl|conf|confidence|limit|bound|[lu]c[il]|ci[lu]|[lu]b|lo|low|lower|lwr|hi"
    r"|high|upp?|upper|upr|min|max|quantile|percentile|%"
)
_EFFORT = re.compile(
    r"effort|n|nobs|(n|no|num)?(haul|tow|trip|station|set|sample|otolith|vessel|hook|day|hour)s?"
)
_OTHER = re.compile(
    r"year|yr|time|timing|date|month|quarter|season|depth|temp|temperature|sst|lat|lon|length|id|row|unnamed"
    r"|(remark|comment|note|source|flag|unit)s?"
)
_FILLERS = re.compile(r"\d+|of|no|nr|num|number|count|log|standard|mean")
_AGE = re.compile(r"[ax]?\d{1,2}(\+|\.|_?plus)?|(.*[\W_]|.?aa?)?ages?([\W_]*\d+\+?)?", re.IGNORECASE)
_PERCENTILE = re.compile(r"[pqx]?_?(0?\.?0?2[._]?5|0?\.?97[._]?5|0?\.?05|0?\.?95)|[lu]9[05]", re.IGNORECASE)
_LAST_PERCENTILE = re.compile(r"(?<=\w)[\s_.-][pq](025|975|05|95|2\.5|97\.5)$", re.IGNORECASE)


def words(name: str) -> list[str]:
    """In lower case. "CatchSWO_2" has the words catch, swo and 2."""
    name = _LAST_PERCENTILE.sub(" percentile", name)
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", name)
    return re.findall(r"[^\W\d_]+|\d+|%", parted.casefold())


def _describes(word: str) -> bool:
    return any(kind.fullmatch(word) for kind in (ERRORS, _LIMITS, _EFFORT, _OTHER))


def describes(name: str) -> bool:
    """Whether it names the error, the limits, the effort or the circumstances of a series."""
    own = words(re.sub(r"(?i)(\bper\b|_per_|/).*|\(.*", "", name))  # "kg per haul" is no count of hauls
    return any(map(_describes, own)) or bool(_PERCENTILE.fullmatch(name))


def only_describes(name: str, series: list[str]) -> bool:
    """Whether it can name nothing else. "IBTS_se" beside "IBTS" cannot, but "SE_trawl" can."""
    known = {word for one in series for word in words(one)}
    rest = [word for word in words(name) if not _describes(word) and not _FILLERS.fullmatch(word)]
    return describes(name) and (known.issuperset(rest) or bool(_PERCENTILE.fullmatch(name)))


def is_age(name: str) -> bool:
    return bool(_AGE.fullmatch(name)) and not _PERCENTILE.fullmatch(name)


def names_an_index(name: str) -> bool:
    own = words(name)
    return is_survey("_".join(own)) or bool({"biomass", "abundance"} & set(own)) or own == ["obs", "i"]


def names_a_catch(name: str) -> bool:
    return bool(re.search(r"catch|landing|discard|yield|^(tac|quota|advice)", name.casefold()))
