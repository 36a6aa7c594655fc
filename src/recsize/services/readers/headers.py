"""What the words of a header mean, in English and six other European languages.

An entry is a pattern for whole words as `words_of` gives them. In it `_` is a space and `*` the
rest of a compound, so `*bezug` also finds "Restnetzbezug".
"""

import re
import unicodedata
from functools import lru_cache

from recsize.services.readers.parsed import Quantity

Words = frozenset[str]


def words(entries: str) -> Words:
    return frozenset(entries.split())


# When
DAY = words("day giorno dia jour dag tag")
MONTH = words("month mese mes mois maand monat")
YEAR = words("year anno ano annee jaar jahr")
HOUR = words("hour hr he ora ore orario hora heure uur stunde time tijd tijdstip zeit uhrzeit")
MINUTE = words("minute minutes min minuto minuti minuut")
PERIOD = words("period periodo periode interval intervallo intervalo slot quarter quarto mtu")
START = words("start* begin* from inizio dal dalle inicio desde debut van von")
END = words(
    "end ending until to he fine al alle fin hasta fim tot bis ende einde "
    "ei?nd(datum|zeit|uhrzeit|tijd)"
)
STAMP = DAY | HOUR | words(
    "date data fecha *datum timestamp datetime horodate horodatage zeitstempel *zeitpunkt dataora "
    "fechahora ts epoch unix utc start end inizio fine from until"
)  # fmt: skip
CALENDAR = STAMP | MONTH | YEAR | MINUTE | PERIOD | words("week weekday of dst fascia band")
PRECEDING = words(
    "(preceding|previous|past)_(hour|interval) (hour|interval|period)_ending "
    "end_of_(the_|each_)?(hour|interval|period) (ora|intervallo)_precedente "
    "hora_(anterior|precedente) heure_precedente (voorgaande?|afgelopen|vorige)_uur "
    "vor(her|an|aus)ge*_stunde intervallende ende_de[rs]_(messperiode|intervalls|viertelstunde) "
    "fine_(dell_)?intervallo fine?_del?_(l_)?(period[eo]|intervall?[eo]) "
    "fim_do_(periodo|intervalo) einde_van_(het|de)_(uur|kwartier|interval|periode)"
)
SUMMER_TIME = words("cest mesz")
SUMMER = words("summer* dst legale verano verao ete zomer* sommer*")
WINTER_TIME = words(  # not "standard time", which Windows calls zones that do change
    "winter_time ora_solare (horario|hora)_de_in(v|vi)erno heure_d_hiver wintertijd "
    "(winter|normal)zeit"
)
ZONE = words("time_?zone tz fuso fuseau huso zona_horaria tijdzone zeitzone")
OFFSET = words("(utc|gmt|zone|tz|time)_?offset ^offset")

# Whose
METER = words(
    "pod cups ean prm pdl cpe mpan mprn zae?hlpunkt* member membro socio customer cliente utente "
    "utenza"
)
IDENTIFIER = METER | words(
    "id identifiant meter contatore contador compteur zahler matricola serial code codice no nr n "
    "number numero *nummer name nome row riga house household home user site building"
)
# These head a code only where nothing else in the header speaks of energy.
CODE = words(
    "id serial* *code codi(ce|go) number numero *nummer nr account contra[ct]t?o? vertrag* flag fl "
    "type tipo typ estimat* estimad[oa] stimat[oa] estimee? geschat* *geschatzt ersatzwert* valid* "
    "*qualitat kwaliteit calidad qualidade qualite dst legale bandera version count"
)

# Which way. "Consumption" may mean what a meter draws, or all that is used behind it.
IMPORT = words(
    "import imports imported importad[ao] importat[ao] importee importacion importacao offtake "
    "purchased bought from_?(the_)?grid grid_consumption prelievo prelievi prelevat[ao] "
    "acquistata dalla_rete comprada adquirida de_la_red da_rede soutir* prelevement prelevee "
    "achetee du_reseau *afname afgenomen levering geleverd van_het_net *bezug* bezogen* vom_netz "
    "entrante aplus grid_ms_tot_wh_?in"
)
_QUANTITIES: dict[Quantity, Words] = {
    "demand": IMPORT | words(
        "demand load consumption consumed usage consum[oi] consumos consum[ai][td][ao] carico "
        "consommation consommee? *verbruik* *verbrauch*"
    ),
    "export": words(
        "*export exports exported exportad[ao] exportacion exportacao exportation exportee? "
        "geexporteerd exportiert* esporta* inject* iniet* inyec* inje[ct]a* feed_?in fed_in "
        "returned surplus sold (in)?to_?(the_)?grid grid_feed* production_usage immess[aeio] "
        "immission[ei] cedut[ao] cessione vendut[ao] in_rete eccedenz[ae] excedent* vertid[ao]s? "
        "vendid[ao] a_la_red (a|para_a|na)_rede vendue? revente (au|vers_le)_reseau terug_?lever* "
        "terug_?geleverd* geinjecteerd* invoeding naar_het_net *einspeis* *eingespeist* "
        "rue?ck(lieferung|speisung) netzlieferung ue?berschuss* ins_netz aminus "
        "grid_ms_tot_wh_?out outflow (reverse|negative)_(active|energy) ret_energy uscente "
        "saliente refoulee? *injectie teruggave retour(levering)?"
    ),
    "generation": words(
        r"generation generated production produced yield pv\d? fv solar wind hydro inverter\d* "
        r"inv\d+ [pf]h?otovolta* produzione prodott[ao] generazione solare generacion generad[ao] "
        "produccion producid[ao] inversor producao produzid[ao] geracao gerad[ao] produite? "
        "solaire onduleur productie geproduceerd* *opwek* opgewekt* *opbrengst zonne* omvormer "
        "*erzeug* *ertrag *produktion produziert* wechselrichter (tot|dy)_wh_?out grid_ms_tot_w "
        "rendimi?ento"
    ),
    "direct_irradiance": words("dni (direct|beam)_normal"),
    "diffuse_irradiance": words("dhi diffus[ae]"),
    "irradiance": words(
        "ghi poa gti irradiance irraggiamento irradianza irradiancia shortwave globalstrahlung"
    ),
    "temperature": words("temperature temperatura temperatur temperatuur temp t2m"),
    "price": words("price prices prezzo prezzi precio preco prix prijs preis pun"),
}  # fmt: skip
PRICE = _QUANTITIES["price"]
PLANE = words("poa gti plane tilted inclined inclinato")
SNAPSHOT = words("instant")

# Which part of a meter. A short label such as "F1" might also be a flat's.
OFF_PEAK = words("off_?peak fuori_picco dal(uren|tarief)? creuses? valle vazio")
SHORT_LABEL = words("t[1-4] f[1-3] f23 p[1-6] electricity_[12]")
TARIFF = SHORT_LABEL | OFF_PEAK | words(
    "(tarif+[ae]?|tarief|rate|fascia|periodo)_?[1-6] ht nt hp hc (on_?|mid_?)?peak shoulder day "
    "(hoch|nieder|laag|hoog|normaal|piek|dag|nacht)tarie?f night low high normal picco giorno "
    "notte diurn[oa] not?turn[oa] punta llano ponta cheias? (fora|super)_(de_)?vazio pleines? "
    "pointe jour nuit normaal laag hoog piek dag (nacht|tag)(verbrauch|strom)? "
    "(h[pc]|pleines|creuses)_(jours?_)?(bleu|blanc|rouge)s?"
)  # fmt: skip
PHASE = words(r"[pe]?l[1-3] (ph|f)ase_?[1-3abcrst] inv\d+ inverter_?\d+")  # or a plant's inverters
PART = TARIFF | PHASE

# In what form
SUM = words(
    "total total[eis] totaal totales subtotale? overall complessiv[ao] sum somm[ae] suma soma "
    "*summe gesamt* insgesamt"
)
TOTAL = SUM | words("average mean media moyenne min max minimum maximum minimo massimo")
REGISTER = words(
    "cumulative cumulated cumul cumulata cumulativo cumulativa acumulado acumulada register "
    "registro totalizzatore index counter lifetime zae?hlerstand* meterstand* stand "
    "tot_wh_?(in|out)"
)
SO_FAR_TODAY = words(
    "today daily oggi giornalier[ao] hoy hoje diari[ao] aujourd_hui vandaag heute tages* dy_wh_?out"
)
ELECTRICITY = words("electric* el?ett?ric* elektri* stroom strom luce")
VALUE = ELECTRICITY | words(
    "value values valore valor valeur waarde (mess)?wert reading readings state volume amount "
    "quantity quantita cantidad *menge energy energia *energie active attiva "
    "activa ativa actieve power poten[czs]i?a puissance vermogen *leistung"
)

# Numbers that stand beside readings and are not readings.
GAS = words("gas gaz gas(verbr|zahler|meter|stand|menge)* (erd|aard)gas metano s?m3 s?mc therms?")
OTHER = GAS | words(
    "reactive reattiva reactiva reativa reactief blind(energie|arbeit|leistung|verbrauch|strom) "
    "apparent k?varh? kvah? voltage tensione tension spannung spanning volt ampere frequency hz "
    "cost costs costo coste cout custo *kosten importo importe revenue co2 soc humidity "
    "auto_?cons* self_?consum* zelfverbruik (eigen|direkt)_?verbrauch* eigendeckung "
    "consumed_directly batter(y|ia|ie|ij)* bateria discharged? district_heat* fernwarme "
    "stadswarmte dew_?point* soil clear_?sky terrestrial "
    "warme_[km]wh warme(menge|verbrauch|zahler) warmte(verbruik)? (heat|thermal)_energy "
    "energi[ae]_(termica|thermique) teleriscaldamento direct_(radiation|irradiance|horizontal)"
)
STATUS = words("flag status stato estado quality qualita")
WATER = words("water(verbruik|meter|stand)? *wasser* acqua agua eau lit(er|re|ri|ro)s? dl gallons?")
MAXIMUM = words(
    "max maxim(um|a|ale?|o) massim[ao] min minim* hoe?chst* impegnata disponibile "
    "contracted contratada maximetro"
)
PEAK = MAXIMUM | words("peak picco pico punta ponta pointe piek* *spitze*")

_FILLERS = words(
    "e p eac pac ac of the de del di da du van in en im meter metering sensor grid net rete red "
    "rede reseau netz tarif+[ae]? tarief fascia heures? hours? interval dutch users obis "
    "curva curve courbe charge profile? lastgang lastprofil"
)
_QUANTITY_OR_UNIT = words("w kw mw wh kwh mwh").union(*_QUANTITIES.values())
_DESCRIBING = _QUANTITY_OR_UNIT.union(
    _FILLERS, VALUE, REGISTER, SO_FAR_TODAY, TOTAL, TARIFF, PHASE, OTHER, WATER
)
_SIGNS = {"€": " eur ", "£": " gbp ", "$": " usd ", "¢": " ct ", "°": " deg"}
_OBIS = re.compile(
    r"(?<![\d.])(?:(\d)-\d\d?:)?(\d\d?)[._]([124-9]|29)[._](\d)(?:[.*]255)?(?![\d.])"
    r"(?: [A-Z]\.\d\d)?"  # the profile, as Austrian portals add it
)


@lru_cache(maxsize=4096)
def words_of(text: str) -> tuple[str, ...]:
    """Lower case, without accents: "Consommé_kWh" gives ("consomme", "kwh")."""
    text = _OBIS.sub(_obis_in_words, text[:300])
    text = re.sub(r"(?i)(?<![a-z])(k)[ _-](?=w[ _-]?h?(?![a-z]))", r"\1", text)  # "K Wh"
    text = re.sub(r"(?<![A-Za-z])M[ _](?=Wh?(?![a-z]))", "M", text)
    text = re.sub(r"(?i)(kwh|kwp|mwh|kvarh)|(kw)(?![a-z])", lambda at: f" {at[0].lower()} ", text)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=\w\w)(?=[A-Z][a-z]{2})", " ", text)  # CamelCase
    text = re.sub(r"\b([APE]|[RQ][ic]?)[+-](?!\w)|(?<![\w+-])[+-][AR]\b", _sign_in_words, text)
    for sign, word in _SIGNS.items():
        text = text.replace(sign, word)
    letters = unicodedata.normalize("NFKD", text).casefold()
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return tuple(re.findall(r"[^\W_]+", plain))


def found_in(text: str, entries: Words) -> tuple[str, ...]:
    return tuple(match[0] for match in _pattern(entries).finditer(" ".join(words_of(text))))


def mentions(text: str, entries: Words) -> bool:
    return bool(text) and bool(_pattern(entries).search(" ".join(words_of(text))))


def says_only(text: str, entries: Words) -> bool:
    return bool(words_of(text)) and not _without(text, entries)


def quantities_in(text: str) -> tuple[Quantity, ...]:
    """The likelier first. In "consumo immessa" the general word yields to the direction."""
    found = [quantity for quantity, entries in _QUANTITIES.items() if mentions(text, entries)]
    if found[:2] == ["demand", "export"] and not mentions(text, IMPORT):
        del found[0]
    return tuple(found)


def owner_in(text: str) -> str:
    """What is left of a header without its quantity and unit: "bakery" of "Bakery export kWh"."""
    return _without(text, _QUANTITY_OR_UNIT)


def name_in(text: str) -> str:
    """What is left without any word that describes a reading, its tariff included."""
    return _without(text, _DESCRIBING)


def names_no_one(text: str) -> bool:
    """Whether a text only says what is measured, as "Gas [m3]" does and "Solar Bakery" does not."""
    return says_only(text, _DESCRIBING)


def names_other_medium(text: str) -> bool:
    return mentions(text, GAS | WATER) and not mentions(text, ELECTRICITY)


def _without(text: str, entries: Words) -> str:
    return " ".join(_pattern(entries).sub("", " ".join(words_of(text))).split())


@lru_cache(maxsize=256)
def _pattern(entries: Words) -> re.Pattern[str]:
    phrases_first = sorted(entries, key=lambda entry: (-entry.count("_"), entry))
    either = re.sub(r"(?<!\\d)\*", r"\\w*", "|".join(phrases_first)).replace("_", " ")
    return re.compile(rf"\b(?:{either})\b")


def _sign_in_words(sign: re.Match[str]) -> str:
    """Meters call import A+ and export A-, and reactive energy R or Q."""
    if re.search("[RQ]", sign[0]):
        return "reactive"
    return "aplus" if "+" in sign[0] else "aminus"


def _obis_in_words(code: re.Match[str]) -> str:
    """In A-B:C.D.E (IEC 62056-61), A is the medium, C the flow, D its form and E the tariff.

    C is 1 for import and 2 for export, and 20 more for each phase.
    """
    medium, flow, form, tariff = code.groups()
    phase, kind = divmod(int(flow), 20)
    if medium not in (None, "1"):
        return " gas "  # or heat, or water
    if phase > 3 or not 1 <= kind <= 10:
        return code[0]
    said = [{1: "aplus", 2: "aminus"}.get(kind, "reactive"), "max" * (form == "6")]
    said += [f"l{phase}" * bool(phase), f"tariff {tariff}" * (tariff != "0")]
    return f" {' '.join(said)} "
