"""Generated counts, laid out as agencies lay out theirs. All must read with no options."""

from datetime import timedelta

import pytest

from tests.ingest.generated import (
    DAYS,
    as_csv,
    dates_of,
    each,
    running,
    series_of,
    summed,
    wave,
    waves,
)

THREE = waves("Arden", "Brill", "Corfe")

# A header, a row as a format string, and the separator.
LONG = {
    "italy regions": (
        "data,stato,codice_regione,denominazione_regione,lat,long,totale_ospedalizzati,"
        "totale_positivi,variazione_totale_positivi,nuovi_positivi,deceduti,totale_casi,tamponi,"
        "casi_testati,note",
        "{day}T17:00:00,ITA,0{code},{name},42.35,13.39,7,{other},-3,{new},0,{total},900,800,",
    ),
    "italy provinces": (
        "data,stato,codice_regione,denominazione_regione,codice_provincia,denominazione_provincia,"
        "sigla_provincia,lat,long,totale_casi",
        "{day}T17:00:00,ITA,13,Abruzzo,06{code},{name},C{name[0]},42.35,13.39,{total}",
    ),
    "uk dashboard": (
        "areaCode,areaName,areaType,date,newCasesBySpecimenDate,cumCasesBySpecimenDate",
        "E0600000{code},{name},utla,{day},{new},{total}",
    ),
    "ukhsa": (
        "theme,sub_theme,topic,geography_type,geography,geography_code,metric,metric_group,"
        "stratum,sex,age,year,month,epiweek,date,metric_value,in_reporting_delay_period",
        "infectious_disease,respiratory,COVID-19,Region,{name},E1{code},COVID-19_cases_casesByDay,"
        "cases,default,all,all,{day.year},{day.month},{day:%V},{day},{new}.0,False",
    ),
    "scotland": (
        "Date,HB,HBName,DailyPositive,CumulativePositive,CrudeRatePositive,DailyDeaths",
        "{day:%Y%m%d},S080000{code},{name},{new},{total},12.5,0",
    ),
    "owid chart": (
        "Entity,Code,Day,Daily new confirmed cases of COVID-19",
        "{name},XX{name[0]},{day},{new}",
    ),
    "owid summary": (
        "date,location,new_cases,new_deaths,total_cases,total_deaths,weekly_cases,biweekly_cases",
        "{day},{name},{new}.0,0.0,{total}.0,0.0,{other}.0,{total}.0",
    ),
    "japan ministry": ("Date,Prefecture,Newly confirmed cases", "{day:%Y/%m/%d},{name},{new}"),
    "japan broadcaster": (
        "日付,都道府県コード,都道府県名,各地の感染者数_1日ごとの発表数,各地の感染者数_累計,"
        "各地の死者数_累計,各地の直近1週間の人口10万人あたりの感染者数",
        "{day:%Y/%m/%d},0{code},{name},{new},{total},0,1.25",
    ),
    "date in parts": (
        "year,month,date,prefectureNameE,testedPositive,peopleTested",
        "{day.year},{day.month},{day.day},{name},{total},90000",
    ),
    "canada": (
        "pruid,prname,prnameFR,date,numconf,numprob,numdeaths,numtotal,numtoday,ratetotal",
        "3{code},{name},{name}-sur-Mer,{day:%d-%m-%Y},{total},0,0,{total},{new},1.5",
    ),
    "canada working group": (
        "name,region,date,value,value_daily",
        "cases,{name},{day},{total},{new}",
    ),
    "switzerland": (
        "geoRegion,datum,entries,sumTotal,timeframe_14d,sum7d,mean7d,pop,inz_entries",
        "{name},{day},{new},{total},FALSE,{other},10.57,70000,1.24",
    ),
    "swiss cantons": (
        "date,time,abbreviation_canton_and_fl,ncumul_tested,ncumul_conf,new_hosp,current_hosp,source",
        "{day},14:00,{name},,{total},2,15,https://example.org",
    ),
    "netherlands": (
        "Version;Date_of_report;Date_of_publication;Municipality_code;Municipality_name;Province;"
        "Security_region_code;Security_region_name;Total_reported;Hospital_admission;Deceased",
        "5;2021-04-10 10:00:00;{day};GM001{code};{name};Groningen;VR01;Groningen;{new};1;0",
    ),
    "austria": (
        "Time;Bundesland;BundeslandID;AnzEinwohner;AnzahlFaelle;AnzahlFaelleSum;AnzahlFaelle7Tage;"
        "SiebenTageInzidenzFaelle;AnzahlTotTaeglich;AnzahlGeheiltSum",
        "{day:%d.%m.%Y} 00:00:00;{name};{code};296010;{new};{total};{other};12,5;0;0",
    ),
    "cdc states": (
        "submission_date,state,tot_cases,conf_cases,prob_cases,new_case,pnew_case,tot_death,"
        "created_at,consent_cases",
        "{day:%m/%d/%Y},{name},{total},{total},0,{new},0,0,{day:%m/%d/%Y} 02:24:00 PM,Agree",
    ),
    "covid tracking": (
        "date,state,positive,probableCases,negative,totalTestResults,lastUpdateEt,death,"
        "positiveCasesViral,fips,positiveIncrease,deathIncrease,hash",
        "{day:%Y%m%d},{name},{total},,900,9000,{day:%m/%d/%Y} 03:59,0,"
        "{total},0{code},{new},0,f{total}e",
    ),
    "malaysia": (
        "date,state,cases_new,cases_import,cases_recovered,cases_active,cases_child,cases_0_4",
        "{day},{name},{new},0,3,{other},1,0",
    ),
    "korea portal": (
        "seq,stdDay,gubun,defCnt,deathCnt,incDec,createDt",
        "{total}{code},{day:%Y}년 {day:%m}월 {day:%d}일 00시,{name},{total},0,{new},"
        "{day} 09:35:21.1",
    ),
    "india": (
        "Date,State,Confirmed,Recovered,Deceased,Other,Tested",
        "{day:%d-%b-%y},{name},{total},0,0,0,",
    ),
    "kaggle": (
        "SNo,ObservationDate,Province/State,Country/Region,Last Update,Confirmed,Deaths,Recovered",
        "{total}{code},{day:%m/%d/%Y},,{name},{day} 17:00:00,{total}.0,0.0,0.0",
    ),
    "czechia": (
        "datum,kraj,prirustkovy_pocet_nakazenych,kumulativni_pocet_nakazenych",
        "{day},{name},{new},{total}",
    ),
    "spain": (
        "ccaa,fecha,num_casos,num_casos_prueba_pcr,num_casos_prueba_ag",
        "{name},{day},{new},{other},0",
    ),
    "french": ("Région;Date;Nouveaux cas;Décès", "{name};{day:%d/%m/%Y};{new};0"),
    "portuguese": ("estado;data;casosAcumulado;obitosAcumulado", "{name};{day};{total};0"),
    "german": ("BUNDESLAND;MELDEDATUM;NEUINFEKTIONEN", "{name};{day:%d.%m.%Y};{new}"),
    "russian": ("Дата;Регион;Заражений за день", "{day:%d.%m.%Y};{name};{new}"),
    "chinese": (
        "日期,省份,累计确诊,现有确诊,累计死亡",
        "{day:%Y}年{day.month}月{day.day}日,{name},{total},{other},0",
    ),
    "korean": ("기준일,시도명,확진자수,누적 확진자", "{day:%Y. %m. %d.},{name},{new},{total}"),
    "hubverse": (
        "target_end_date,location,target,observation",
        "{day},{name},day inc covid hosp,{new}",
    ),
    "r with row names": ('"","region","date","confirm"', '"{row}","{name}",{day},{new}'),
    "punctuation in names": ("day,town,no._of_cases", "{day},{name},{new}"),
    "numbered levels": ("Admin1Name,Admin1ISO,Date,CountValue", "{name},XX-{name[0]},{day},{new}"),
    "sentinel visits": ("REGION,DATE,ILITOTAL,TOTAL PATIENTS", "{name},{day},{new},{other}"),
    "a language not known": ("päivä,maakunta,sairastuneet", "{day},{name},{new}"),
    "no header": ("", "{day},{name},{new}"),
}


@pytest.mark.parametrize("layout", LONG)
def test_long_tables(read, layout):
    header, row = LONG[layout]
    codes = {name: number for number, name in enumerate(THREE, start=1)}
    lines = [
        row.format(
            row=n, name=name, code=codes[name], day=day, new=new, total=total, other=5 * new + 9
        )
        for n, (name, day, new, total) in enumerate(each(THREE), start=1)
    ]
    found = read("\n".join([header, *lines]))
    assert series_of(found) == THREE
    assert dates_of(found) == DAYS
    is_unknown = layout in ("a language not known", "no header")
    assert ["only likely column" in warning for warning in found.warnings] == [True] * is_unknown


def test_batches_by_age_sex_and_onset_are_summed_and_missing_days_are_zero(read):
    counts = {"SK Flensburg": [3, 0] * 20, "LK Plön": wave(20, 1)}
    rows = [
        (
            1,
            "Nord",
            name,
            age,
            sex,
            cases,
            0,
            f"{day:%Y/%m/%d} 00:00:00+00",
            len(name),
            "10.04.2021, 00:00 Uhr",
            0,
            day - timedelta(days=lag),
        )
        for name, day, new, _ in each(counts)
        for age, sex, cases, lag in [
            ("A35-A59", "M", 1, 2),
            ("A35-A59", "M", 1, 3),
            ("A80+", "W", new - 2, 0),
        ]
        if new
    ]
    header = (
        "IdBundesland,Bundesland,Landkreis,Altersgruppe,Geschlecht,AnzahlFall,AnzahlTodesfall,"
        "Meldedatum,IdLandkreis,Datenstand,NeuerFall,Refdatum"
    )
    rows = [row for row in rows if row[5]]
    assert series_of(read(as_csv(header, rows))) == counts


def by_stratum(labels, total=None):
    parts = {
        (name, label): wave(30, 10 * i + j)
        for i, name in enumerate(THREE)
        for j, label in enumerate(labels)
    }
    whole = {name: summed(*(parts[name, label] for label in labels)) for name in THREE}
    return parts | ({(name, total): whole[name] for name in THREE} if total else {}), whole


def test_an_age_code_that_means_all_ages_is_not_counted_twice(read):
    parts, whole = by_stratum(["09", "19", "90"], total="0")
    rows = [
        (dep, day, new, 9 * new, age, 3000 if age == "0" else 1000)
        for (dep, age), day, new, _ in each(parts)
    ]
    found = read(as_csv("dep;jour;P;T;cl_age90;pop", rows, ";"))
    assert series_of(found) == whole
    assert found.population == dict.fromkeys(THREE, 3000)


@pytest.mark.parametrize("total", [None, "00+", "All ages", "Total", "전체"])
def test_cumulative_age_groups(read, total):
    parts, whole = by_stratum(["00-14", "15-59", "60+"], total)
    rows = [(day, name, age, so_far) for (name, age), day, _, so_far in each(parts)]
    assert (
        series_of(read(as_csv("Meldedatum,Bundesland,Altersgruppe,Faelle_gesamt", rows))) == whole
    )


def test_overlapping_age_bands(read):
    parts, whole = by_stratum(["00_29", "30_59", "60+"])
    parts |= {(name, "00_59"): summed(parts[name, "00_29"], parts[name, "30_59"]) for name in THREE}
    rows = [(day, name, age, new) for (name, age), day, new, _ in each(parts)]
    assert series_of(read(as_csv("date,areaName,age,cases", rows))) == whole


def test_breakdowns_by_age_and_by_sex_in_one_table(read):
    rows = [
        (day, name, *stratum, cases)
        for name, day, new, _ in each(THREE)
        for *stratum, cases in [
            ("All", "F", 4),
            ("All", "M", new - 4),
            ("0-49", "All", new - 9),
            ("50+", "All", 9),
        ]
    ]
    assert series_of(read(as_csv("date,region,age_group,sex,cases", rows))) == THREE


def test_rows_of_unknown_date_or_province(read):
    parts, whole = by_stratum(["F", "M", "NA"])
    rows = [(day, name, "Flanders", "20-29", sex, new) for (name, sex), day, new, _ in each(parts)]
    rows += [(DAYS[-1], "NA", "NA", "NA", "M", 2), ("NA", "Arden", "Flanders", "20-29", "F", 5)]
    found = read(as_csv("DATE,PROVINCE,REGION,AGEGROUP,SEX,CASES", rows))
    assert series_of(found) == whole | {"NA": [0] * 39 + [2]}
    assert "1 row with no date" in found.warnings[0]


def test_continents_income_groups_and_the_world_are_left_out(read):
    countries = waves(
        *(f"Land {letter}" for letter in "BCFGHJKLMNQRSTUVWXZ"), "Chad", "Peru", "Cuba"
    )
    names = list(countries)
    continent = {name: "Africa" if n < 9 else "Asia" for n, name in enumerate(names)}
    groups = {"Africa": names[:9], "Asia": names[9:], "World": names, "High income": names[3:14]}
    sums = {
        group: summed(*(countries[name] for name in inside)) for group, inside in groups.items()
    }
    rows = [
        (f"OWID_{name}", continent.get(name, ""), name, day, total, new, new / 7, 40.5, 1e6)
        for name, day, new, total in each(countries | sums)
    ]
    header = (
        "iso_code,continent,location,date,total_cases,new_cases,new_cases_smoothed,"
        "median_age,population"
    )
    found = read(as_csv(header, rows))
    assert series_of(found) == countries
    assert "'World'" in found.description


def test_nation_states_and_towns_in_one_table(read):
    towns = waves(
        ("SP", "Bonito"), ("SP", "Santos"), ("SP", ""), ("PE", "Bonito"), ("PE", "Recife")
    )
    towns["SP", ""] = wave(2, 9)
    states = {
        state: summed(*(v for k, v in towns.items() if k[0] == state)) for state in ("SP", "PE")
    }
    codes = {town: 350000 + n for n, town in enumerate(towns)}
    rows = [
        ("Brasil", "", "", 76, "", day, total, new)
        for _, day, new, total in each({"": summed(*states.values())})
    ]
    rows += [
        ("Sul", state, "", len(state), "", day, total, new)
        for state, day, new, total in each(states)
    ]
    rows += [
        ("Sul", *town, 2, codes[town], day, total, new) for town, day, new, total in each(towns)
    ]
    text = as_csv("regiao;estado;municipio;coduf;codmun;data;casosAcumulado;casosNovos", rows, ";")
    assert series_of(read(text)) == {
        "Bonito, SP": towns["SP", "Bonito"],
        "Bonito, PE": towns["PE", "Bonito"],
        "Santos": towns["SP", "Santos"],
        "Recife": towns["PE", "Recife"],
        "SP, Sul, 350002": towns["SP", ""],
    }
    assert series_of(read(text, location_column="estado")) == states


COUNTIES = waves(
    ("Washington", "Oregon", 41067), ("Washington", "Utah", 49053), ("Lane", "Oregon", 41039)
)
COUNTY_NAMES = dict(
    zip(["Washington, Oregon", "Washington, Utah", "Lane"], COUNTIES.values(), strict=True)
)


def test_counties_that_share_a_name_are_told_apart_by_state(read):
    rows = [(day, *county, total, 0) for county, day, _, total in each(COUNTIES)]
    found = read(as_csv("date,county,state,fips,cases,deaths", rows))
    assert series_of(found) == COUNTY_NAMES
    assert found.aliases["Lane"] == ("Lane, Oregon", "41039")


def test_counties_with_dates_across(read):
    header = "UID,iso2,FIPS,Admin2,Province_State,Country_Region,Lat,Long_,Combined_Key,Population,"
    header += ",".join(f"{day.month}/{day.day}/{day:%y}" for day in DAYS)
    rows = [
        (
            f"840{fips}",
            "US",
            f"{fips}.0",
            county,
            state,
            "US",
            44.1,
            -122.9,
            f"{county}, {state}, US",
            fips,
            *running(new),
        )
        for (county, state, fips), new in COUNTIES.items()
    ]
    found = read(as_csv(header, rows))
    assert series_of(found) == COUNTY_NAMES
    assert found.population["Lane"] == 41039


def test_a_mainland_beside_its_territories_is_no_total(read):
    counts = {
        ("", "Farland"): wave(900, 1),
        ("Isle", "Farland"): wave(9, 2),
        ("Atoll", "Farland"): wave(9, 3),
        ("", "Nearland"): wave(50, 4),
    }
    header = "Province/State,Country/Region," + ",".join(map(str, DAYS))
    text = as_csv(header, [(*place, *running(new)) for place, new in counts.items()])
    assert series_of(read(text)) == {
        province or country: new for (province, country), new in counts.items()
    }
    assert set(series_of(read(text, location_column="Country/Region"))) == {"Farland", "Nearland"}


def test_levels_named_in_a_column(read):
    nation = summed(*THREE.values(), wave(40, 7))
    rows = [(name, "Upper tier", day, new) for name, day, new, _ in each(THREE)]
    rows += [("England", "Nation", day, new) for day, new in zip(DAYS, nation, strict=True)]
    assert (
        series_of(read(as_csv("Area name,Area type,Specimen date,Daily lab-confirmed cases", rows)))
        == THREE
    )


def test_measures_in_rows_and_iso_weeks(read):
    rows = [
        (name, 5000, indicator, count, f"2020-{week}", 1.5)
        for name in ("Arden", "Brill")
        for week, cases in [(51, 40), (52, 70), (53, 30)]
        for indicator, count in [("cases", cases), ("deaths", 1)]
    ]
    found = read(as_csv("country,population,indicator,weekly_count,year_week,rate_14_day", rows))
    assert series_of(found) == {"Arden": [40, 70, 30], "Brill": [40, 70, 30]}
    assert str(dates_of(found)[-1]) == "2021-01-03"


def test_measures_in_rows_and_states_across(read):
    counts = waves("AN", "ID", "NO", "MA")
    rows = [
        (
            f"{day:%d-%b-%y}",
            day,
            status,
            *(series[n] * share for series in [summed(*counts.values()), *counts.values()]),
        )
        for n, day in enumerate(DAYS)
        for status, share in [("Confirmed", 1), ("Recovered", 2), ("Deceased", 0)]
    ]
    assert series_of(read(as_csv("Date,Date_YMD,Status,TT,AN,ID,NO,MA", rows))) == counts


@pytest.mark.parametrize("total", ["ALL", "Totalt_antal_fall", "World", "Sverige", "합계"])
def test_locations_across_beside_their_total(read, total):
    counts = waves("New York", "Fall River", "Free State", "Region B")
    rows = zip(DAYS, summed(*counts.values()), *counts.values(), strict=True)
    assert series_of(read(as_csv(f"Statistikdatum,{total}," + ",".join(counts), rows))) == counts
