"""Layouts of real downloads: minutes a row, the header, and the format of a row for the slot `s`.

A format may also use `out` (kWh exported), `day` and `night` (the slot's kWh under that tariff, else 0),
`wh_rest` (all but 12 Wh), `unix`, `hour` (counted from 1) and `later` (a day after the slot).
"""

from datetime import timedelta


def exported(slot):
    return 0.05 if 11 <= slot.start.hour < 14 else 0


def csv_of(home, minutes, header, row):
    def written(slot):
        day = slot.kwh * (7 <= slot.start.hour < 23)
        return row.format(
            s=slot,
            out=exported(slot),
            day=day,
            night=slot.kwh - day,
            wh_rest=slot.wh - 12,
            unix=int(slot.start.timestamp()),
            hour=slot.start.hour + 1,
            later=slot.start + timedelta(days=1),
        )

    return home.csv(header, written, minutes)


UTILITIES = {
    "Texas": (
        15,
        "ESIID,USAGE_DATE,REVISION_DATE,USAGE_START_TIME,USAGE_END_TIME,USAGE_KWH,"
        "CONSUMPTION_SURPLUSGENERATION",
        "'123,{s.start:%m/%d/%Y},{later:%m/%d/%Y} 07:40:29, {s.start:%R}, {s.end:%R},{s.kwh},Consumption\n"
        "'123,{s.start:%m/%d/%Y},{later:%m/%d/%Y} 07:40:29,{s.start:%R},{s.end:%R},{out},Surplus Generation",
    ),
    "San Diego": (
        15,
        "Reading Start,10/25/2025 00:00\nTotal Usage,81.4\nUOM,kWh\n"
        "Meter Number,Date,Start Time,Duration,Consumption,Generation,Net",
        "05551234,{s.start:%-m/%-d/%Y,%-I:%M %p},15,{s.kwh},0,{s.kwh}",
    ),
    "Ontario": (
        60,
        "Time,Usage off-peak (kWh),Usage on-peak (kWh),Cost on-peak ($)",
        "{s.iso},{night},{day},0.1",
    ),
    "Poland": (
        60,
        "Data; Wartość kWh;Rodzaj",
        "{s.start:%F} {hour}:00;{s.comma};pobór\n{s.start:%F} {hour}:00;0,1;oddanie\n"
        "{s.start:%F} {hour}:00;{s.comma};pobrana po zbilansowaniu",
    ),
    "Poland at :59": (
        60,
        "Data;Energia czynna pobrana przed bilansowaniem;Energia czynna pobrana po bilansowaniu",
        '="{s.start:%F %H}:59";{s.comma};{s.comma}',
    ),
    "Poland in kWh or kvar": (
        60,
        "Data;Rodzaj;Wartosc[kWh/kvar]",
        "{s.iso};pobrana;{s.comma}\n{s.iso};bierna;0,1",
    ),
    "Australia": (
        30,
        "NMI,RegisterCode,StartDate,ProfileReadValue,RegisterReadValue,QualityFlag",
        "61,1#E1,{s.iso},{day},0,A\n61,1#E2,{s.iso},{night},0,A\n61,1#B1,{s.iso},{out},0,A",
    ),
    "Western Australia": (
        30,
        "Time,Usage not yet billed,Usage already billed,Generation",
        "{s.iso},{day},{night},{out}",
    ),
    "controlled load": (60, "time,Consumption (kWh),Controlled load (kWh)", "{s.iso},{day},{night}"),
    "tariffs beside their total": (60, "time,Consumption (kWh),Peak (kWh)", "{s.iso},{s.kwh},{day}"),
    "New Zealand": (
        30,
        "ICP,Reading Start,Reading End,Usage",
        "0UN1,{s.start:%F %R}:01,{s.end:%F %T},{s.kwh}",
    ),
    "German status W": (
        15,
        "Einheit;kWh\n\nDatum;Von;Bis;Wert;Status",
        "{s.start:%d.%m.%Y;%R};{s.end:%R};{s.comma};W",
    ),
    "German tariffs": (
        15,
        "Datum;Hochtarif (kWh);Niedertarif (kWh);Lieferung (kWh)",
        "{s.iso};{day};{night};{out}",
    ),
    "Swedish clock": (60, "Tidpunkt;Energi (kWh)", "{s.start:%F} kl. {s.start:%R};{s.comma}"),
    "Finnish clock": (
        60,
        "Ajankohta;Kulutus (kWh);Hinta (c/kWh)",
        "{s.start:%-d.%-m.%Y klo %H.%M};{s.comma};4,1",
    ),
    "Turkey": (60, "Tarih;Saat;Çekiş (kWh);Veriş (kWh)", "{s.start:%d.%m.%Y;%R};{s.comma};{out}"),
    "contracted power": (30, "Potencia contratada (kW);4,6\n\nFecha;Consumo", "{s.iso};{s.comma}"),
    "a row for each tariff": (60, "time,Tariff,kWh", "{s.iso},1,{day}\n{s.iso},2,{night}"),
    "actual or estimated": (60, "time,Actual kWh,Estimated kWh", "{s.iso},{day},{night}"),
    "marked as estimated": (60, "time,kWh", "{s.iso},{s.kwh}*"),
    "peak demand": (30, "time,kWh,Peak demand (kW)", "{s.iso},{s.kwh},4.5"),
    "a plan named after solar": (60, "Plan,time,kWh", "Solar Saver,{s.iso},{s.kwh}"),
    "total cost": (60, "time,kWh,Rate,Total", "{s.iso},{s.kwh},0.3,{out}"),
    "last year": (60, "time,Usage (kWh),Previous year (kWh),Similar homes (kWh)", "{s.iso},{s.kwh},0.4,0.5"),
    "MW": (60, "time,Load (MW)", "{s.iso},{s.wh}e-6"),
    "mW": (60, "time,Load (mW)", "{s.iso},{s.w}000"),
    "date, then from and to": (60, "Periode;kWh", "{s.start:%d-%m-%Y van %R} tot {s.end:%R};{s.comma}"),
    "date and hours": (60, "Tid;kWh", "{s.start:%F %H}-{s.end:%H};{s.comma}"),
    "hours in brackets": (60, "Fecha;kWh", "{s.start:%d/%m/%Y (%R}-{s.end:%R});{s.comma}"),
    "time before date": (60, "date,usage", "{s.start:%-I:%M%p %-dth %B %Y},{s.kwh} kWh"),
    "year last": (60, "time,kwh", "{s.start:%a %b %d %T %Y},{s.kwh}"),
    "hour and minute": (15, "Year,Month,Day,Hour,Minute,kWh", "{s.start:%Y,%-m,%-d,%-H,%-M},{s.kwh}"),
    "hour ending": (60, "Date,Hour Ending,kWh", "{s.start:%m/%d/%Y},HE{hour:02},{s.kwh}"),
    "figures without zeros": (30, "Date,Time,kWh", "{s.start:%F,%-H%M},{s.kwh}"),
    "time of day on day zero": (30, "Date,Time,kWh", "{s.start:%F,1899-12-30 %T},{s.kwh}"),
    "a duration": (30, "Date,Duration,Time,kWh", "{s.start:%F,00:30,%R},{s.kwh}"),
    "a column for the zone": (60, "time,timezone,kWh", "{s.utc:%F %R},UTC,{s.kwh}"),
    "UTC in a sentence": (30, "All times in UTC\nTime,kWh", "{s.utc:%F %R},{s.kwh}"),
    "Unix time beside UTC": (30, "epochTimestamp,kWh,dateTime", "{unix},{s.kwh},{s.utc:%FT%T}"),
    "spaces": (60, "date time kwh", "{s.start:%F %R} {s.kwh}"),
    "aligned": (60, "Date        Time   Usage (kWh)", "{s.start:%F  %R}  {s.kwh:8.3f}"),
    "lines quoted whole": (60, '"time,""kWh"""', '"{s.iso},""{s.kwh}"""'),
}
PORTALS = {
    "Shelly Pro 3EM": (
        15,
        "timestamp,a_total_act_energy,a_fund_act_energy,a_total_act_ret_energy,a_lag_react_energy,"
        "a_max_act_power,a_avg_current,b_total_act_energy",
        "{unix},{wh_rest},{wh_rest},0,0.3,900,1.5,12",
    ),
    "Shelly EM": (
        15,
        "Date/time UTC,Active energy Wh (A),Returned energy Wh (A),Min V",
        "{s.utc:%F %R},{s.wh},0,228",
    ),
    "DSMR-reader": (
        60,
        "Hour Start,Electricity 1 (Dutch Users: Low Tariff),Electricity 2 (Dutch Users: Normal Tariff),"
        "Electricity 1 Returned (Dutch Users: Low Tariff),Gas",
        "{s.iso},{night},{day},{out},0.1",
    ),
    "Emporia": (
        60,
        "Time Bucket,Home-Mains_A (kWhs),Home-Mains_B (kWhs)",
        "{s.start:%m/%d/%Y %T},{wh_rest}e-3,0.012",
    ),
    "SMA": (15, "Zeit;Direktverbrauch [W];Netzbezug [W];Gesamtverbrauch [W]", "{s.iso};10;20;{s.w}"),
    "from each source to each use": (
        30,
        "Start,PV to Home (Wh),PV to Battery (Wh),PV to Grid (Wh),Grid to Home (Wh),Battery to Home (Wh)",
        "{s.iso},5,20,30,{wh_rest},7",
    ),
    "InfluxDB": (
        15,
        "#default,mean,,,,,,,\n,result,table,_start,_stop,_time,_value,_measurement,entity_id",
        ",,0,2025-03-01T00:00:00Z,2025-11-01T00:00:00Z,{s.utc:%FT%TZ},{s.w},W,house_power",
    ),
    "statistics": (60, "statistic_id,unit,start,state,delta", "sensor.grid_import,kWh,{s.iso},9000,{s.kwh}"),
    "EMHASS": (30, "timestamp,sensor.power_load_no_var_loads", "{s.start},{s.w}"),
}
