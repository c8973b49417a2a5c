"""This module lists the words of meter files in many languages, without accents or capitals."""

import re
import unicodedata
from enum import Enum
from functools import lru_cache


class Word(Enum):
    """Each member lists the words that say one thing. A * stands for any letters, and a ? for a digit.

    A compound word may say several things.
    """

    # These say what is measured.
    HOME = """household* house home haus hausverbrauch hauslast haushalt* huis huishouden* woning maison foyer
        logement casa hogar vivienda abitazione hus huset hushall* husstand koti dom aggregate mains whole
        site hausbedarf"""
    USE = """consum* consom* *verbrauch* *verbruik* gebruik *usage use used load loads controlledload
        delta change diff differen* verschil demand verbr *forbruk* *forbrug* *anvandning* *kulutus* zuzy*
        spotreb* potros* poraba fogyaszt* tuketim* tarbim* suvartoj* paterin* last lastgang* notkun
        potrosnj* консумац* צריכה потреблен* спожив* расход* καταναλωσ* *使用量* *消費* *用电* *用電*
        *사용량*"""
    IMPORT = """import* *bezug* bezogen* afname offtake levering geleverd* delivered prelev* preliev*
        soutir* purchas* bought compra* pobor* pobran* odber* uttag* uttak* osto* ostettu kjop* kob*
        vetelez* entnahme ae cekis preuzet* prejet* achat inkop* inkoop* *買電*"""
    EXPORT = """export* *einspeis* eingespeist* inject* inyec* injec* terug* return* received feedin
        immiss* immess* vertid* excedent* surplus sold venta oddan* dodavk* inmatning* innmating* myynti
        myyty salg betaplal* visszataplal* *uberschuss* ret gelvr veris predan* ruckspeis* rucklief*
        vente vendut* sprzeda* ylijaama overskud* εγχυσ* отдач* відпуск* *売電*"""
    GRID = "grid net netz* netto reseau red rete rede nett siec"
    SOLAR = "solar* pv pv? photovolta* fotovolta* zon zonne* solaire solcell* sol inverter wechselrichter"
    PRODUCTION = """produc* produz* produk* produi* prodott* generat* generac* geracao *erzeug* opwek*
        opgewekt yield ertrag gen tuotanto vyroba termeles tootmine proizvod* uretim* gamyba razosana
        παραγωγ* генерац* *発電*"""
    # These mean export beside a meter of use. Alone they may mean the supply.
    OUTWARD = "out lieferung abgabe livrat*"
    BATTERY = "batter* bateria akku* accu *speicher powerwall storage"
    DISCHARGE = "discharg* *entlad* *entnahme ontla* decharge* descarga scarica out output from"
    CHARGE = "charg* *ladung laden gespeichert geladen carga carica stored in input to"
    APPLIANCE = """*pump* pomp* *pomp bomba heater* heating heat *heizung* boiler* furnace dryer *washer
        washing fridge refrigerator freezer oven cooker hob stove range kettle charger wallbox ev car light*
        lamp* plug socket outlet* tv television fan aircon ac hvac pool *maschine *machine dhw hot"""
    # These are not the electricity of a load, even if they are given in kWh.
    GAS = """gas gasverb* gasz* gasmet* gasen* gasf* gasus* gascon* erdgas* aardgas* naturgas* biogas gass
        gaz gazu gazul gazpar foldgaz dogalgaz plyn plynu kaasu* maakaasu* gaas plin plina dujos газ*
        αεριο* *ガス* *燃气* *가스*"""
    WATER = """water waterverb* wasser* eau agua acqua vatten* vand vann vesi woda wody voda vody вода воды"""
    VOLUME = "m3 nm3 sm3 smc ft3 ccf mcf hcf cubic kubik* litre* liter* gal gallon* therm therms"
    HEAT = """*warme *waerme warmemeng* warmeverb* warmeerz* warmeleist* warmeenerg* warmez* warmeabg*
        *warmte warmteverb* warmtemet* warmtelev* *varme varmefor* kaukolam* lampoenerg* chaleur calor calore
        ciepl* teplo tepla thermal thermi* termic* termisk* gj mj btu kbtu kcal gcal cop scop environment*
        ambient* umwelt* umgebung* тепло"""
    TEMPERATURE = """*temperat* *temp temp? *lampotila* teplot* *homersek* sicaklik celsius fahrenheit
        degc degf degrees температур* θερμοκρασ* *温度* *気温* weather wetter* meteo"""
    MONEY = """cost* *kosten* cout* coste* *kostnad* *price* *preis* *prijs* prix precio* prezzo preco pris*
        *pris *hinta cena ceny koszt* betrag bedrag montant importe importo compensation charges tax vat eur
        euro gbp usd chf sek nok dkk pln czk huf pence cent cents revenue fiyat hind kaina цена"""
    OTHER = """reactiv* reattiv* reativ* react reakti* biern* jalov* blind* aprt fund *varh kvar var kva va
        kvah apparent* co2 carbon max maximum min minimum forecast* prognos* humidity voltage spannung
        frequency uptime pressure illuminance signal soc autocons* eigenverbr* selfcons* calculated percent*
        pct factor faktor direktverbr* direkt directly eigendeck* previous vorjahr* vorig* similar neighbo*
        hochst* spitzen* rain rainfall precip* cloud* irradia* niederschlag neerslag"""
    CALORIFIC = "calori* *brennwert* zustandszahl pcs wobbe"
    ELECTRIC = """electri* elec elek elektr* elettri* eletri* strom* stroom* el elfor* sahko* luz prad
        villany* электро*"""
    # These are no load, unless a unit says that they are.
    STATUS = """status *status estado etat stato quality qualit* kvalit* calidad flag* valid* method* metodo*
        note notes comment* remark* version revision dst inv season"""
    DETAIL = """id ids no nr num number *nummer serial code volt* amps ampere* current hz rate tarif* year
        month week weekday unnamed row duration dauer length minutes count issues key indice lat latitude lon
        lng longitude rssi linkquality"""
    # These say how it is measured.
    POWER = """power currently wattage *leistung* *vermogen* puissance potencia potenza effekt teho moc vykon
        demand мощность"""
    ENERGY = "energ* *energi* enerji volume volym *menge* *mangde* mengde maara quantity энергия"
    COUNTER = """counter cumul* kumul* acumul* accumul* *zahlerstand* *zaehlerstand* *meterstand* *lukema
        stand index odometer lifetime summation today daily heute vandaag matarstallning malerstand"""
    TARIFF = """t? l? p? f? e? *tarif* rate day night dag nacht tag jour nuit dia noche peak offpeak off
        shoulder dal piek normaal normal laag hoog low high ht nt hp hc hchp hchc creuses pleines punta llano
        valle phase phase* fase controlled* general* exclusief via* mid on super weekend lt vt natt yo
        dzien noc vuoto ponta cheias vazio"""
    TOTAL = "total* totaal* gesamt* sum summe summa totalt razem celkem yhteensa osszes*"
    PORTION = "davon waarvan dont varav hvorav heraf which anteil* aandeel share"
    FILLER = """value* wert* messwert* waarde* valeur* valor* vaerdi varde verdi arvo wartosc hodnota ertek
        state reading* read data amount mean average avg mittel* moyenne media active activa attiva ativa
        actieve aktiv* czynna wirk* sensor meter smart interval hourly hour hh half per of the de del da di la
        van der w en im i actual measured gemessen* registad* medido brute brut in dsmr act supply profile
        real gemeten estimated billed unbilled not yet already my your"""
    # These say when it was measured.
    START = """start* begin* from von vom ab van vanaf debut du desde inicio inizio dal dalle da fra fran
        alku* alkaen od kezd* начало"""
    END = """end ending ends *ende until till to bis tot eind* fin au hasta fim fine al alle til slut* slutt*
        loppu* paatty* do konec koniec vege slutdat* sluttid* loppaeg bitis sfarsit kraj stop конец"""
    TIME = """time* *time *stamp* date* *date datum *datum* *zeit* tijd* horodat* heure fecha* hora* data ora
        tid* dato aika* *aika czas* cas ts epoch unix utc dt day tag dag jour dia giorno period* last changed
        interval* дата время"""
    SLOT = """hour hours hr he hora horas heure ora stunde uur godz* hodina time timme tunti period periodo
        interval slot quarter quarto cuarto kwartier viertelstunde hh sp saat час"""


def _pattern(word: Word) -> re.Pattern[str]:
    spellings = unicodedata.normalize("NFKD", word.value).split()
    return re.compile("|".join(spelling.replace("*", ".*").replace("?", r"\d") for spelling in spellings))


_PATTERNS = {word: _pattern(word) for word in Word}
NOT_ELECTRICITY = {
    Word.MONEY: "prices or costs",
    Word.TEMPERATURE: "temperatures",
    Word.GAS: "gas",
    Word.WATER: "water",
    Word.HEAT: "heat",
    Word.VOLUME: "gas or water",
}
_IMPLIED = {
    **dict.fromkeys([*NOT_ELECTRICITY, Word.CALORIFIC], Word.OTHER),
    **dict.fromkeys([Word.ELECTRIC, Word.TOTAL], Word.FILLER),
    Word.STATUS: Word.DETAIL,
}
_PLAIN_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ł": "l", "ı": "i", "đ": "d"})
_LONGEST = 200

# These match whole headers, as `key` gives them.
HOME_IDS = re.compile(
    r"(?:home|house|household|customer|client|kunde|kunden|klant|account|site|premises?|dwelling|building|"
    r"meter(?:ing)?point|supplypoint|connection|ean|cups|mpan|mprn|nmi|icp|prm|pdl|pod|cpe|esiid|gsrn|malo|"
    r"za(?:e)?hlpunkt|ma(?:a)?lepunkts?|lcl|identifiantprm)(?:id|no|nr|number|nummer|code|ref)?|meterid|dataid"
)
LOAD_NAMES = re.compile(
    r"series|(?:entity|statistic)(?:id)?|(?:appliance|device|circuit|sensor|load|gerat|apparaat)(?:id|name)?"
)
REGISTERS = re.compile(
    r"regist(?:er|re|ro)|(?:read|reading|energy|flow)?type?|direction|richtung|richting|channel|kanal|rodzaj|"
    r"obis(?:code|kennzahl)?"
)
REGISTER_CODES = re.compile(
    r"(?:meter)?(?:regist(?:er|re|ro)|telwerk|za(?:e)?hlwerk|cadran|rejestr|obis)(?:id|no|nr|number|code)?|[ck]ode"
)
MEDIA = re.compile(
    r"(?:fuel|commodity|meter|service|utility|energy)(?:type|code)|fuel|commodity|medium|sparte"
)
FACTORS = re.compile(r"(?:scal(?:e|ing)|wandler)?fa[ck]t(?:o|eu)r|multipli\w+|sign|vorzeichen")
UNIT_NAMES = re.compile(
    r"units?|uom|unitofmeasure(?:ment)?|(?:mass)?einheit|eenheid|unite|unidade?|unita|enhe[dt]|yksikko|jednostka"
)
DATE_PARTS = [
    re.compile(names)
    for names in (
        "year|yyyy|jahr|jaar|annee|ano|anno|ar|vuosi|rok",
        "month|monat|maand|mois|mes|mese|manad|maned|kuukausi|miesiac",
        "day|tag|dag|jour|dia|giorno|paiva|dzien",
    )
]
MINUTES = re.compile("min|minut[eo]?|minuut")
QUARTERS = re.compile("quarter|quarto|cuarto|cuartodehora|kwartier|viertelstunde|quart|interval|qh")
ZONE_NAMES = re.compile("(?:time|zeit|tijd)?zone|tz|(?:utc|tz)?offset")
BOOKKEEPING = re.compile(
    "origin|issued|(?:date)?(?:created|exported|downloaded|published|revis|registrering|inserted).*|.*modified"
)


def fold(text: str) -> str:
    """Give a text without capitals, accents or full-width forms."""
    letters = unicodedata.normalize("NFKD", text[:_LONGEST].casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).translate(
        _PLAIN_LETTERS
    )


def same_name(name: str) -> str:
    """Give what two spellings of one name have in common."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")


def key(header: str) -> str:
    return "".join(words_of(header))


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)))


@lru_cache(maxsize=4096)
def senses(word: str) -> frozenset[Word]:
    """Give all that one word says."""
    found = {sense for sense, pattern in _PATTERNS.items() if pattern.fullmatch(word)}
    return frozenset(found | {_IMPLIED[sense] for sense in found if sense in _IMPLIED})


def said_in(text: str) -> frozenset[Word]:
    return frozenset().union(*map(senses, words_of(text)))
