"""What the words of names, labels and values suggest. They are evidence, and never the verdict.

Every pattern is matched against the output of `engine.trial.baseline.words`: as whole words, or as
any part. A line break in a pattern means nothing.
"""

import re

from engine.trial.baseline import DEATH


def _part(alternatives: str) -> re.Pattern[str]:
    return re.compile(re.sub(r"\n *", "", alternatives))


def _whole(alternatives: str) -> re.Pattern[str]:
    return _part(rf"\b({alternatives})\b")


FILLER = _whole(r"""\d+|of|the|to|at|in|for|or|and|from|is|de|du|d|der|des|bis|zum|code[sd]?|cd|
    n|no|nr|num|number|name|id|flag|fl|ind|indicator|yn|cat|var|description|study|trial|patient|
    subject""")

# The arm.
ARM = _whole(r"""arm(s|cd)?|(trt|treat|treatment|tx|rx|rand|study)(arm|grp|group|code|cd)|trt(pn?)?|
    treat|treatments?|trtmt|tx|rx|alloc\w*|assign\w*|rand|random\w*|intervention\w*|behandlung\w*|
    (studien|therapie)(arm|gruppe)|zuteilung|traitement|ttt|bras|tratamiento|brazo|trattamento|
    placebo""")
GROUP = _whole(r"groups?|grp|gruppe|groupe|grupo|therapy|therapie|drug|regimen|tr|treated")
ARM_FILLER = _whole(r"planned|period|p|pn|[a-z]{1,2}$|type|label")
ARM_PREFIX = _part(r"^(rx|trt|rand|alloc)")
NOT_AS_RANDOMISED = _part(
    r"actual|received|^act ?arm|^trt( \d+ )?an?$|^(tr(ea)?t\w*|[tr]x) 0?[2-9]"
)
NO_ARM = _part(r"scr\w* ?fail|not ?(assi?gn|treated|randomi)|unplanned")
CONTROL = _whole(r"""placebo|plac|plc|pbo|plb|controls?|cont|ctrl|ctl|kontroll(e|gruppe)|
    controle|temoin|sham|standard|std|usual|soc|tau|bsc|vehicle|comparator|reference|
    observation|obs|untreated|wait ?list|waiting list|best supportive|conventional|
    no (treatment|intervention|therapy)""")
CONTROL_FILLER = _whole(r"care|as|treatment|therapy|only|alone|matching|group|arm|[a-z]")
CONTROL_FLAG = _whole(r"placebo|control|sham")
CONTROL_AND_ACTIVE = frozenset({"c/t", "c/e", "c/i", "p/d", "p/t", "p/v"})
INERT = _whole(r"placebo|pbo|sham|usual care|standard (of )?care")
ACTIVE = _whole(r"active|actif|verum|experimental|intervention|treat(ed|ment)|test")

# Endpoints.
PRIMARY = _whole(r"outcome|end ?point|endpunkt|zielgrosse|critere|jugement")
PRIMARY_FILLER = _whole(r"primary|prim|main|primarer?|principal|measure|value|score|binary")
CHANGE = _whole(r"change|chg|delta|diff|(ver)?anderung|variation")
SCORE = _whole(r"score|result|ergebnis|resultat")
STATUS = _whole(r"""\w*status|(fu|surv|[a-z])?stat|statut|etat|\w*event|evt|ereignis|evenement|
    \w*cens\w*|cnsr|zensiert""")
CENSORED = _whole(r"cnsr|censored|zensiert|censuree?")
CENSORING = _whole(r"\w*cens(or|oring)?")
DEAD = _part(DEATH)
ALIVE = _whole(r"alive|survived|survivor|lebt|lebend|uberlebt|vivant|vivo")
BAD = _whole(r"""relaps\w*|recur\w*|progress(ion|ed)|fail|failed|(treatment|graft) failure|
    ^failure|mace|(re)?hospitali[sz](ed|ation)|readmi\w*|rezidiv|rechute|recidive""")
GOOD = _whole(r"""respon(se|der|ded)|improved|cured?|healed|recover(ed|y)|remission|success|
    ansprechen|geheilt|reponse|guerison""")
# These may be a patient's history as well as something that happened in the trial.
COMPLICATION = _part(r"bleed|ha?emorrhag|infections|complication|\brelaps|\brecur|^progress")
EVENT_VALUE = _whole(r"event|ereignis|evenement")
NEGATION = _whole(r"no|non|not|without|free|kein\w*|nicht|sans|pas")
YES = frozenset({"1", "y", "yes", "true", "ja", "j", "oui", "si"})
NO = frozenset({"0", "n", "no", "false", "nein", "non", "none"})
UNKNOWN = frozenset({"u", "unk", "unknown", "not known", "missing", "unbekannt", "inconnu"})
RESPONSES = frozenset({"cr", "pr", "complete response", "partial response"})
NON_RESPONSES = frozenset({"sd", "pd", "stable disease", "progressive disease"})
TIME = _whole(r"""\w*time|\w*days?|weeks|wks|months?|mos?|years|yrs|fu|follow ?up|tte|\w*zeit|
    \w*dauer|tage|wochen|monate|jahre|temps|delai|duree|suivi|jours|semaines|mois|tiempo|dias|
    meses|duration""")
FOLLOW_UP = _whole(r"\w*time|fu|follow ?up|tte|\w*zeit|temps|suivi|tiempo")
SURVIVAL = _whole(r"os|overall|surv\w*|vital|uberleb\w*")
TIMED_ENDPOINT = _whole(r"os|pfs|dfs|efs|rfs|ttp|surv|survival|survie")
NO_FOLLOW_UP = _part(r"""\bage|\balter\b|educ|school|smok|pack|diag|onset|disease dur|symptom|
    (of|with) (disease|illness)|thrombin|\bper\b|(day|month|year)s? \d|\d (day|month|year)|
    \bwait""")
CAUSE = _whole(r"cause|ursache|(event|failure) type")
NO_EVENT = (ALIVE, CENSORED, CENSORING, NEGATION)
HAPPENINGS = (DEAD, ALIVE, BAD, GOOD, PRIMARY, TIMED_ENDPOINT)
LOST = _whole(r"lost|ltfu|end of (study|follow ?up)")
STOP = _whole(r"t?stop|t?end")

# Counts and scales.
_RECURRING = r"""exacerbation|exac|infection|relapse|recurrence|seizure|fall|episode|attack|hypo|
    admission|hospitali[sz]ation|readmission|bleed|flare|migraine|rechute|crise"""
RECURRING = _whole(_RECURRING)
EVENTS = _whole(rf"""({_RECURRING}|event)s|n(um)?({_RECURRING}|event|hosp)s?|anfalle|schube|sturze|
    exazerbationen|rezidive""")
NUMBER_OF = _whole(r"n|no|nb|num|number|counts?|cnt|total|anzahl|anz|nombre")
EXPOSURE = _whole(r"exposure|expo?|person|pyrs?|py|pyears|risk")
_OUTCOME_SCALES = r"m ?rs|rankin|gose?|cgi\w*|pgi\w*|ordinal"
OUTCOME_SCALE = _whole(_OUTCOME_SCALES)
SCALE = _whole(rf"{_OUTCOME_SCALES}|scale|grade|severity|likert|nyha|rating|pain|nrs|skala|echelle")
NOT_ASSESSED = _part(r"unknown|missing|refused|not (done|known|assess|evalu|applic)")

# Baseline variables. A trait does not change in a trial; a measurement may be taken at any time.
DEMOGRAPHIC = _whole(r"age(gr|grp|group|cat)?|sex|gender|alter|geschlecht|sexe|edad|sexo")
SEXES = frozenset({"male", "female", "m", "f", "w", "man", "woman", "men", "women"})
TRAIT = _whole(r"""(fe)?male|racegr|height|groe?sse|taille|educ\w*|smok\w*|raucher|tabac|
    comorb\w*|strat(um|a)?|genotype|mutation|stage|stadium|stade|duration of disease|
    disease duration""")
MEASUREMENT = _whole(r"""weight|wt|gewicht|poids|bmi|imc|[sd]bp|(sys|dia)bp|systolic|diastolic|
    pulse|ecog|karno\w*|e ?gfr|creat\w*|lvef|crp|albumin|ha?emoglobin|diabet\w*|hypertension|
    mmse""")
CLOCK = _part(r"^(r|rand\w* ?)?(hour|hr\b|min|day|dow|week ?day|month)|(hour|minute|day) of")
IDENTIFIER = _part(r"id$|\b(nr|no|num|number|numero|case|pat|patient|subject)\b")
ROW = _whole(r"row\w*|obs\w*|line|index|seq\w*|zeile|ligne")

# Visits and units of randomisation.
VISIT = _part(r"visit|event name|time ?point|week|month|period|wave|besuch|^(t|v|fu) \d+$")
PLAIN_VISIT = _part(r"^a?visit( name| label| num\w*| no| id)?$|event name|^time ?point$")
OCCASION = _whole(r"time|days?|years?|wk|occasion|session|assessment|\w*zeitpunkt|woche|monat|mois")
FIRST_VISIT = _part(r"base ?line|screen|enrol|randomi|^(bl|pre)$|^\D*0$")
DATE = _part(r"date\b|datum|dtm?$")
UNPLANNED = _part(r"""unsched|unplanned|early|terminat|discon|withdr|follow|safety|retriev|
    end of treat|\beot\b|end ?point|\blast\b|\blocf\b|^(77+|88+|9+[89])$""")
WHEN = _part(r"""\b(base ?line|base|basval|bl|pre|post|prior|initial|final|end|fu|follow ?up|
    at|in|of|from|value|val|change|chg|delta)\b|^(pre|post)(?=\w\w)|(?<=\w{3})bl$| 0$""")
CLUSTER = _whole(r"clust\w*|block")
UNIT = _whole(r"""(clust|village|school|practice|clinic|hospital|ward|site|cent(er|re)|communit|
    facility|household|class|district|home|praxis|klinik|zentrum|schule|grappe)\w*""")
SUPPLY = _whole(r"doses?|dosage|mg|kit|batch|lot|pack|bottle|drug|medication")


def matches(text: str, *patterns: re.Pattern[str]) -> bool:
    return any(pattern.search(text) for pattern in patterns)


def rest(text: str, *known: re.Pattern[str]) -> list[str]:
    """The words of a text that say something beyond the `known` patterns."""
    for pattern in (*known, FILLER):
        text = pattern.sub(" ", text)
    return text.split()
