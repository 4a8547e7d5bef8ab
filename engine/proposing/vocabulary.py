"""What the words of names, labels and values suggest. They are evidence, and never the verdict.

Every pattern is matched against the output of `engine.trial.baseline.words`.
"""

import re

from engine.trial.baseline import DEATH


def _whole(alternatives: str) -> re.Pattern[str]:
    return re.compile(rf"\b({alternatives})\b")


FILLER = _whole(
    r"\d+|of|the|to|at|in|for|or|and|from|is|de|du|d|der|des|bis|zum|code[sd]?|cd|n|no|nr|num|"
    r"number|name|id|flag|fl|ind|indicator|yn|cat|var|description|study|trial|patient|subject"
)

# The arm.
ARM = _whole(
    r"arm(s|cd)?|(trt|treat|treatment|tx|rx|rand|study)(arm|grp|group|code|cd)|trt(p|pn)?|"
    r"treat|treatments?|trtmt|tx|rx|alloc\w*|assign\w*|rand|random\w*|intervention\w*|"
    r"behandlung\w*|(studien|therapie)(arm|gruppe)|zuteilung|traitement|ttt|bras|tratamiento|"
    r"brazo|trattamento|placebo"
)
GROUP = _whole(r"groups?|grp|gruppe|groupe|grupo|therapy|therapie|drug|regimen|tr|treated")
ARM_FILLER = _whole(r"planned|period|p|pn|[a-z]{1,2}$|type|label")
ARM_PREFIX = re.compile(r"^(rx|trt|rand|alloc)")
NOT_AS_RANDOMISED = re.compile(
    r"actual|received|^act ?arm|^trt( \d+ )?an?$|^(trt|tx|rx|treat\w*) (?!0?1\b)\d"
)
NO_ARM = re.compile(r"scr\w* ?fail|not ?(assi?gn|treated|randomi)|unplanned")
CONTROL = _whole(
    r"placebo|plac|plc|pbo|plb|controls?|cont|ctrl|ctl|kontroll(e|gruppe)|controle|temoin|sham|"
    r"standard|std|usual|soc|tau|bsc|vehicle|comparator|reference|observation|obs|untreated|"
    r"wait ?list|waiting list|best supportive|conventional|no (treatment|intervention|therapy)"
)
CONTROL_FILLER = _whole(r"care|as|treatment|therapy|only|alone|matching|group|arm|[a-z]")
INERT = _whole(r"placebo|pbo|sham|usual care|standard (of )?care")
ACTIVE = _whole(r"active|actif|verum|experimental|intervention|treat(ed|ment)|test")

# Endpoints.
PRIMARY = _whole(r"outcome|end ?point|endpunkt|zielgrosse|critere|jugement")
PRIMARY_FILLER = _whole(r"primary|prim|main|primarer?|principal|measure|value|score|binary")
CHANGE = _whole(r"change|chg|delta|(ver)?anderung|variation")
SCORE = _whole(r"score|result|ergebnis|resultat")
STATUS = _whole(
    r"\w*status|(fu|surv|[a-z])?stat|statut|etat|\w*event|evt|ereignis|evenement|\w*cens\w*|cnsr|zensiert"
)
CENSORED = _whole(r"cnsr|censored|zensiert|censuree?")
CENSORING = _whole(r"\w*cens(or|oring)?")
DEAD = re.compile(DEATH)
ALIVE = _whole(r"alive|survived|survivor|lebt|lebend|uberlebt|vivant|vivo")
BAD = _whole(
    r"relaps\w*|recur\w*|progress(ion|ed)|fail|failed|(treatment|graft) failure|^failure|mace|"
    r"(re)?hospitali[sz](ed|ation)|readmi\w*|rezidiv|rechute|recidive"
)
GOOD = _whole(
    r"respon(se|der|ded)|improved|cured?|healed|recover(ed|y)|remission|success|ansprechen|"
    r"geheilt|reponse|guerison"
)
# These may be a patient's history as well as something that happened in the trial.
COMPLICATION = re.compile(r"bleed|ha?emorrhag|infections|complication|\brelaps|\brecur|^progress")
EVENT_VALUE = _whole(r"event|ereignis|evenement")
NEGATION = _whole(r"no|non|not|without|free|kein\w*|nicht|sans|pas")
YES = frozenset({"1", "y", "yes", "true", "ja", "j", "oui", "si"})
NO = frozenset({"0", "n", "no", "false", "nein", "non", "none"})
UNKNOWN = frozenset({"u", "unk", "unknown", "not known", "missing", "unbekannt", "inconnu"})
RESPONSES = frozenset({"cr", "pr", "complete response", "partial response"})
NON_RESPONSES = frozenset({"sd", "pd", "stable disease", "progressive disease"})
TIME = _whole(
    r"\w*time|\w*days?|weeks|wks|months?|mos?|years|yrs|fu|follow ?up|tte|\w*zeit|\w*dauer|tage|"
    r"wochen|monate|jahre|temps|delai|duree|suivi|jours|semaines|mois|tiempo|dias|meses|duration"
)
FOLLOW_UP = _whole(r"\w*time|fu|follow ?up|tte|\w*zeit|temps|suivi|tiempo")
SURVIVAL = _whole(r"os|overall|surv\w*|vital|uberleb\w*")
TIMED_ENDPOINT = _whole(r"os|pfs|dfs|efs|rfs|ttp|surv|survival|survie")
NO_FOLLOW_UP = re.compile(
    r"\bage|\balter\b|educ|school|smok|pack|diag|onset|disease dur|(of|with) (disease|illness)|"
    r"symptom|thrombin|\bwait|\bper\b"
)
CAUSE = _whole(r"cause|ursache|(event|failure) type")
LOST = _whole(r"lost|ltfu|end of (study|follow ?up)")
STOP = _whole(r"t?stop|t?end")
PROCEDURE = _whole(r"intra ?op\w*|surgery|procedure")

# Counts and scales.
_RECURRING = (
    r"exacerbation|exac|infection|relapse|recurrence|seizure|fall|episode|attack|admission|"
    r"hospitali[sz]ation|readmission|bleed|flare|migraine|hypo|rechute|crise"
)
RECURRING = _whole(_RECURRING)
EVENTS = _whole(
    rf"({_RECURRING}|event)s|n(um)?({_RECURRING}|event|hosp)s?|anfalle|schube|sturze|exazerbationen|rezidive"
)
NUMBER_OF = _whole(r"n|no|nb|num|number|counts?|cnt|total|anzahl|anz|nombre")
EXPOSURE = _whole(r"exposure|expo?|person|pyrs?|py|pyears|risk")
_OUTCOME_SCALES = r"m ?rs|rankin|gose?|cgi\w*|pgi\w*|ordinal"
OUTCOME_SCALE = _whole(_OUTCOME_SCALES)
SCALE = _whole(rf"{_OUTCOME_SCALES}|scale|grade|severity|likert|nyha|rating|pain|nrs|skala|echelle")
NOT_ASSESSED = re.compile(r"unknown|missing|refused|not (done|known|assess|evalu|applic)")

# Baseline variables. A trait does not change in a trial; a measurement may be taken at any time.
DEMOGRAPHIC = _whole(r"age(gr|grp|group|cat)?|sex|gender|alter|geschlecht|sexe|edad|sexo")
SEXES = frozenset({"male", "female", "m", "f", "w", "man", "woman", "men", "women"})
TRAIT = _whole(
    r"(fe)?male|racegr|height|groe?sse|taille|educ\w*|smok\w*|raucher|tabac|comorb\w*|"
    r"strat(um|a)?|genotype|mutation|stage|stadium|stade|duration of disease|disease duration"
)
MEASUREMENT = _whole(
    r"weight|wt|gewicht|poids|bmi|imc|[sd]bp|(sys|dia)bp|systolic|diastolic|pulse|ecog|karno\w*|"
    r"e ?gfr|creat\w*|lvef|crp|albumin|ha?emoglobin|diabet\w*|hypertension|mmse"
)
IDENTIFIER = re.compile(r"id$|\b(nr|no|num|number|numero|case|pat|patient|subject)\b")
ROW = _whole(r"row\w*|obs\w*|line|index|seq\w*|zeile|ligne")
VISIT = re.compile(r"visit|event name|time ?point|week|month|period|wave|besuch")
PLAIN_VISIT = re.compile(r"^a?visit( name| label| num\w*| no| id)?$|event name|^time ?point$")
OCCASION = _whole(r"time|days?|years?|wk|occasion|session|assessment|\w*zeitpunkt|woche|monat|mois")
FIRST_VISIT = re.compile(r"base ?line|screen|enrol|randomi|^(bl|pre)$|^\D*0$")
DATE = re.compile(r"date\b|datum|dtm?$")
CLUSTER = _whole(r"clust\w*|block")
UNIT = _whole(
    r"(clust|village|school|practice|clinic|hospital|ward|site|cent(er|re)|communit|facility|"
    r"household|class|district|home|praxis|klinik|zentrum|schule|grappe)\w*"
)
SUPPLY = _whole(r"doses?|dosage|mg|kit|batch|lot|pack|bottle|drug|medication")


def rest(text: str, *known: re.Pattern[str]) -> list[str]:
    """The words of a text that say something beyond the `known` patterns."""
    for pattern in (*known, FILLER):
        text = pattern.sub(" ", text)
    return text.split()
