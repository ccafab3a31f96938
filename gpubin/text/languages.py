"""From Tesseract's names of languages to the tags that a PDF states (BCP 47)."""

# Only those whose tag has two letters. For the others, the three letters are the tag.
_PAIRS = (
    "afr:af amh:am ara:ar asm:as aze:az bel:be ben:bn bod:bo bos:bs bre:br bul:bg cat:ca ces:cs chi:zh cos:co cym:cy "
    "dan:da deu:de div:dv dzo:dz ell:el eng:en epo:eo est:et eus:eu fao:fo fas:fa fin:fi fra:fr frk:de fry:fy gla:gd "
    "gle:ga glg:gl guj:gu hat:ht heb:he hin:hi hrv:hr hun:hu hye:hy iku:iu ind:id isl:is ita:it jav:jv jpn:ja kan:kn "
    "kat:ka kaz:kk khm:km kir:ky kor:ko lao:lo lat:la lav:lv lit:lt ltz:lb mal:ml mar:mr mkd:mk mlt:mt mon:mn mri:mi "
    "msa:ms mya:my nep:ne nld:nl nor:no oci:oc ori:or pan:pa pol:pl por:pt pus:ps que:qu ron:ro rus:ru san:sa sin:si "
    "slk:sk slv:sl snd:sd spa:es sqi:sq srp:sr sun:su swa:sw swe:sv tam:ta tat:tt tel:te tgk:tg tha:th tir:ti ton:to "
    "tur:tr uig:ug ukr:uk urd:ur uzb:uz vie:vi yid:yi yor:yo"
)
_TAGS = dict(pair.split(":") for pair in _PAIRS.split())


def tag_of(languages: str) -> str | None:
    """Give the language tag of the first in a list such as fra+eng.

    A model for a whole script, such as Fraktur, names none.
    """
    codes = (name.partition("_")[0] for name in languages.split("+"))
    code = next((code for code in codes if len(code) == 3 and code.islower() and code not in ("osd", "equ")), None)
    return code and _TAGS.get(code, code)
