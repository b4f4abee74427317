"""The words that questionnaires use for scales, and for an answer that is none. In lower case."""

import re


def _any_of(words: str) -> str:
    return "|".join(sorted(map(re.escape, words.split("|")), key=len, reverse=True))


def _ladder(rungs: str) -> dict[str, int]:
    """Rungs are parted by <, and a rung's synonyms by |."""
    return {word: rank for rank, rung in enumerate(rungs.split(" < ")) for word in rung.split("|")}


PLAIN_MARKS = str.maketrans("\u2018\u2019\u2013\u2014", "''--")

NO_ANSWER = re.compile(
    r"(?:(?:-?[0-9]+[.:)]?|\.[a-z]:) +)?[(\[<]?(?:"
    r"not? (?:applicable|asked|answer(?:ed)?|response|reply|stated|shown|in universe|reached)\b.*"
    r"|(?:question|item) not .*|does(?: not|n't) apply.*|n[/.]a\.?|nap|iap|niu|inapplicable|inap\.?"
    r"|(?:(?:legitimate|valid|logical|web) )?skip(?:ped)?(?: on web)?|filtered|routed out"
    r"|refused|refusal|missing|blank|unanswered|-+|\.|#null!"
    r"|break[- ]?off|nicht ge(?:stellt|fragt)"
    r"|trifft nicht zu|keine angabe|sans objet|non concerné|no aplica|no contesta"
    r")[)\]>]?"
)
"""A question that was not asked, or not answered."""
OFF_SCALE = re.compile(
    rf"{NO_ANSWER.pattern}|(?:-?[0-9]+[.:) -]+)?(?:i(?:'d| would| am)? )?(?:"
    r"(?:don't|dont|do not) (?:know|remember|recall|use).*|(?:not sure|unsure|dk|unknown)\b.*"
    r"|no opinion|(?:prefer|rather) not.*|can(?:'t|not) (?:say|choose|tell).*|declined?\b.*"
    r"|other\b.*|unfamiliar.*|never heard.*|(?:it )?depends|wei(?:ß|ss) nicht|ne sait pas|no sabe.*"
    r")|.*\(n/a\)"
)
"""Answers that stand outside a scale's order."""
MIDDLE = re.compile(
    r"neither\b.*|neutral|undecided|indifferent|mixed|moderate|medium|average|fair|so-so|ok(?:ay)?"
    r"|(?:about |stayed |stay )?(?:the )?same|about right|just right|no change|unchanged|maybe"
    r"|might or might not|middle of the road|cent(?:er|re)|uncertain|acceptable"
)

PLAIN = 3.0
GRADES = {
    word: grade
    for grade, words in {
        -4.0: "not at all|at all|no",
        -2.0: "not",
        -1.0: "not very|not too|not so|not that|not really|not particularly",
        1.0: "slightly|a little|a bit|a little bit|mildly|barely|lean|of little",
        2.0: "somewhat|partly|partially|tend to|rather|probably|some",
        2.4: "moderately",
        2.7: "fairly|mostly|pretty|mainly",
        2.8: "quite",
        4.0: "very|strongly|much|a lot|highly|definitely|really|greatly|far",
        5.0: "extremely|very much|very strongly|a great deal",
        6.0: "completely|totally|absolutely|entirely|fully",
    }.items()
    for word in words.split("|")
}
_GRADE = _any_of("|".join(GRADES))
GRADED = re.compile(
    rf"(?:(?P<before>{_GRADE})(?: |$))?(?P<rest>.*?)(?:,? (?P<after>{_GRADE})(?<! not)(?<! no))?",
    re.DOTALL,
)
POLES = {
    word: (pair, side)
    for pair in (
        "disagree/agree", "bad|poor|poorly|badly/good|well", "difficult|hard/easy",
        "oppose|opposed|against/support|supportive|favor|favour|in favor|in favour",
        "negative|negatively/positive|positively", "worse/better", "less/more", "low/high",
        "lower/higher", "liberal/conservative", "left/right", "false/true", "sad|unhappy/happy",
        "decrease|decreased/increase|increased", "weak/strong", "slow/fast|quick", "cold/warm|hot",
        "cheap/expensive", "pessimistic/optimistic", "below average/above average", "no|not/yes",
        "dissatisfied|unsatisfied/satisfied", "unlikely/likely", "small/large|big", "wrong/correct",
        "less likely/more likely", "won't|will not/will", "would not|wouldn't/would",
    )
    for side, words in zip((-1, 1), pair.split("/"), strict=True)
    for word in words.split("|")
}  # fmt: skip
"""Each word's pair of opposites, and its side of that pair."""

LADDERS = [
    _ladder(rungs)
    for rungs in (
        "never|none of the time|at no time < almost never|hardly ever|very rarely"
        " < rarely|seldom|a little of the time|not often < occasionally|once in a while"
        " < sometimes|some of the time < about half the time|half the time < fairly often"
        " < often|frequently|regularly < very often|very frequently"
        " < usually|most of the time|mostly < almost always|nearly always"
        " < always|all the time|all of the time|every time|constantly",
        "terrible|awful|very poor|very bad < poor|bad < below average < fair"
        " < average|ok|okay|neutral|satisfactory|adequate|acceptable < above average < good"
        " < very good < great < excellent < outstanding|exceptional",
        "none|none at all|not at all|nothing|nothing at all < hardly any|very little|very few"
        " < not much|not very much|not too much < a little|only a little|little|a few"
        "|a little bit|slightly"
        " < some|somewhat < a moderate amount|moderately|a fair amount < quite a bit|quite a lot"
        " < a lot|much|many < very much|a great deal|most < extremely|completely|all",
        "none|no|absent < minimal|very low|vlow < low|mild|minor|slight|light"
        " < medium|moderate|med|mid|normal|average|middle < high|severe|major|heavy"
        " < very high|vhigh|very severe < extreme|critical",
        "xxs < xs|extra small|tiny < small < medium|med < large|big < xl|extra large|huge < xxl",
        "xxs < xs < s < m < l < xl < xxl",
        "novice < beginner|basic < intermediate < advanced|proficient < expert|fluent",
        "no formal education|none < primary|primary school|elementary"
        " < less than high school|less than high school degree|some high school|lower secondary"
        "|did not complete high school"
        " < high school|high school degree|high school graduate|high school or less|secondary"
        "|high school or g.e.d|high school diploma"
        " < some college|some college or associate degree < associate|associate degree"
        "|associate's degree < college|college graduate|bachelor|bachelors|bachelor degree"
        "|bachelor's|bachelor's degree|university|tertiary < master|masters|master's"
        "|master's degree|graduate degree|postgraduate|post graduate degree < doctorate|phd",
        "nie < selten < manchmal|gelegentlich < oft|häufig < sehr oft < immer",
        "jamais < rarement < parfois < souvent < très souvent < toujours",
        "nunca < casi nunca|raramente < a veces < a menudo < casi siempre < siempre",
        "stimme überhaupt nicht zu|stimme gar nicht zu < stimme nicht zu < stimme eher nicht zu"
        " < teils/teils|weder noch|neutral < stimme eher zu < stimme zu"
        " < stimme voll zu|stimme voll und ganz zu",
        "pas du tout d'accord < pas d'accord < plutôt pas d'accord < neutre"
        "|ni d'accord ni pas d'accord < plutôt d'accord < d'accord < tout à fait d'accord",
        "totalmente en desacuerdo|muy en desacuerdo < en desacuerdo < neutral"
        "|ni de acuerdo ni en desacuerdo < de acuerdo < muy de acuerdo < totalmente de acuerdo",
    )
]

NOTHING = ("none", "never", "nothing", "no income")
NUMBER_WORDS = {
    word: str(number)
    for number, words in enumerate(
        ("zero", "one once", "two twice", "three", "four", "five", "six", "seven", "eight", "nine")
    )
    for word in words.split()
} | {"ten": "10", "than a": "than 1", "than an": "than 1"}
NUMBER_WORD = re.compile(rf"\b(?:{_any_of('|'.join(NUMBER_WORDS))})\b")
DAYS = {
    "min": 1 / 1440, "hour": 1 / 24, "day": 1.0, "week": 7.0, "fortnight": 14.0, "month": 365 / 12,
    "quarter": 365 / 4, "year": 365.0,
}  # fmt: skip
PERIOD = re.compile(rf"(?<![a-z])({'|'.join(DAYS)})")
RATES = {
    "daily": "1 a day", "everyday": "1 a day", "weekly": "1 a week", "fortnightly": "1 a fortnight",
    "monthly": "1 a month", "quarterly": "1 a quarter", "yearly": "1 a year",
    "annually": "1 a year", "most days": "5 a week", "almost every day": "6 a week",
    "less than monthly": "less than 1 a month", "less than weekly": "less than 1 a week",
}  # fmt: skip
RARELY = {"never": 0.0, "almost never": 1e-5, "rarely": 1e-4, "seldom": 1e-4, "less often": 1e-3}
VAGUE_COUNTS = {"couple": 2.0, "few": 2.5, "several": 3.0, "multiple": 3.0, "many": 5.0}
VAGUE_COUNT = re.compile(rf"\b(?:{'|'.join(VAGUE_COUNTS)})\b")

UNTICKED = re.compile(
    r"not (?:selected|checked|ticked|mentioned|quoted|chosen|marked)|un(?:selected|checked|ticked)"
    r"|no to:? .*|nicht (?:gewählt|genannt)|non (?:coché|sélectionné)|no seleccionado|off"
)
