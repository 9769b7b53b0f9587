"""Each kind of cell, automatism and lock of reactc2's manual, imported and then worked."""

import pytest

from softplc.files.errors import FileError
from softplc.station.importers import import_station
from softplc.station.load import parse_station
from tests.support.scenarios import play
from tests.support.sectors import (
    A1,
    A2,
    ALIKE,
    CROSSOVER,
    S1,
    S3,
    YARD,
    imported,
    line,
    point,
    rule,
    signal,
    write_sector,
)


@pytest.fixture
def sector(tmp_path):
    return lambda **modules: imported(write_sector(tmp_path / "sector", **modules))


@pytest.fixture
def work(sector):
    return lambda steps, **modules: play(f"normalise\n{steps}", sector(**CROSSOVER | modules)[0])


def ways(station, piece):
    return {(w.start, w.end, w.position) for w in station.layout.pieces[piece].ways}


def test_a_line_cell_alone_is_a_station_with_two_open_ends(sector):
    station, notes = sector(celdas=line(-5, 0, "N, S", "nombre: 'XVI-b', longitud: 4"))
    assert station.layout.pieces["XVI-b"].length_m == 400
    assert set(station.layout.lines) == {"L-5_0N", "L-5_0S"}
    assert station.layout.drawing == {"j-5_0N": (-10, -1), "j-5_0S": (-10, 1)}
    assert (station.name, station.table.movements) == ("Prueba", {})
    assert "sections for cells that are in no block: CV-5_0" in notes


def test_a_point_cell_has_its_first_branch_normal(sector):
    station, notes = sector(celdas=point(8, 3, "SE", "NW, W", "posicion: DESVIADO"))
    assert {("j8_3SE", "j8_3NW", "normal"), ("j8_3SE", "j8_3W", "reverse")} < ways(station, "A8_3")
    assert "the first position of points, which lie as they are found: A8_3" in notes


def test_a_point_cell_of_three_branches_is_a_three_way_point(sector):
    station, _ = sector(celdas=point(0, 0, "W", "E, NE, SE"))
    assert ("j0_0W", "j0_0NE", "reverse") in ways(station, "A0_0a")
    assert {w[1:] for w in ways(station, "A0_0b")} >= {("j0_0E", "normal"), ("j0_0SE", "reverse")}


def test_a_train_rebounds_from_a_buffer_cell(sector):
    station, notes = sector(
        celdas=line(0, 0, more="despachador: [E]")
        + "{x: 1, y: 0, tipo: PARAGOLPE, punta: W, rebota: true, bloque: 'tope'}"
    )
    assert set(station.layout.buffers) == {"T1_0"}
    assert "rebound on" in notes
    assert "dispatchers" in notes
    steps = """normalise
        rebound on
        train 1 from ST.L0_0W
        until ST.tope.occupied true
        until train 1 gone"""
    play(steps, station)


@pytest.mark.parametrize(("level", "kinds"), [(0, ["crossing"]), (1, ["track", "track"])])
def test_a_crossing_cell_is_a_diamond_unless_its_levels_differ(sector, level, kinds):
    station, _ = sector(
        celdas="{x: 0, y: 0, tipo: CRUCE, bloque: 'cruce', "
        f"linea1: {{nivel: {level}, puntas: [SW, NE]}}, linea2: {{puntas: [W, E]}}}}"
    )
    assert [piece.kind for piece in station.layout.pieces.values()] == kinds
    assert len(station.layout.sections) == len(kinds)


def test_a_train_runs_through_an_empalme(sector):
    station, _ = sector(
        celdas=line(2, 0, more="bloque: 'uno'") + line(3, 2, more="bloque: 'dos'") + line(3, 0),
        empalmes="[{x: 2, y: 0, dir: E}, {x: 3, y: 2, dir: W}]",
    )
    assert station.layout.drawing["j2_0E"] == (5, 0)
    assert station.layout.continued == {"j2_0E": ("C3_2", (5, 4))}
    assert "L3_0W" in station.layout.lines
    play("normalise\ntrain 1 from ST.L2_0W\nuntil ST.dos.occupied true", station)


def test_cells_with_no_block_are_divided_at_signals(sector):
    cells = "".join(line(x, 0) for x in range(4))
    station, _ = sector(celdas=cells, semaforos=signal(2, 0, "W"))
    sections = [section.pieces for section in station.layout.sections.values()]
    assert sections == [("C0_0", "C1_0"), ("C2_0", "C3_0")]


@pytest.mark.rule("W1")
def test_points_follow_each_other(work):
    steps = """do MA ST A1_0
        wait 3s
        expect ST.A2_1.position reverse
        do MA ST A2_1
        wait 3s
        expect ST.A1_0.position normal
        expect ST.A2_1.position normal"""
    work(steps, automatizaciones=rule(A2, f"{A1}, {ALIKE}") + rule(A1, f"{A2}, {ALIKE}"))


@pytest.mark.rule("W1")
def test_a_signal_depends_on_a_point(work):
    steps = """expect ST.S1_0W.aspect_centre clear
        expect ST.S1_0W.aspect_right stop
        do MA ST A1_0
        expect ST.S1_0W.aspect stop
        wait 3s
        expect ST.S1_0W.aspect_centre stop
        expect ST.S1_0W.aspect_right caution"""
    cases = "{cuando: NORMAL, der: ALTO}, {cuando: DESVIADO, centro: ALTO, der: PRECAUCION}"
    work(steps, automatizaciones=rule(S1, f"{A1}, alts: [{cases}]"))


@pytest.mark.rule("W1")
@pytest.mark.parametrize("key", ["aspecto", "estado"])
def test_a_signal_depends_on_a_signal(work, key):
    steps = """expect ST.S1_0W.aspect_centre clear
        do CS ST S3_0W
        expect ST.S1_0W.aspect_centre caution
        expect ST.S1_0W.aspect_right clear"""
    case = f"{{cuando: ALTO, senalAfectada: CENTRO, {key}: PRECAUCION}}"
    work(steps, automatizaciones=rule(S1, f"{S3}, senales: [{case}]"))


@pytest.mark.rule("W1")
def test_a_signal_depends_on_a_block(work):
    steps = """occupy ST.fin
        expect ST.S3_0W.aspect stop
        vacate ST.fin
        wait 1s
        expect ST.S3_0W.aspect clear"""
    work(steps, automatizaciones=rule(S3, "tipo: BLOQUE, bloque: 'fin', senalAfectada: CENTRO"))


@pytest.mark.rule("W1")
def test_a_fixed_aspect_yields_to_a_more_restrictive_one(work):
    steps = "expect ST.S3_0W.aspect caution\noccupy ST.fin\nexpect ST.S3_0W.aspect stop"
    fixed = "tipo: FIJO, senalAfectada: CENTRO, aspecto: PRECAUCION"
    work(steps, automatizaciones=rule(S3, fixed, "tipo: BLOQUE, bloque: 'fin'"))


@pytest.mark.rule("W1", "W3")
def test_a_signal_with_no_automatism_stays_as_it_is_declared(work):
    steps = """expect ST.S1_0W.aspect_left caution
        expect ST.S1_0W.aspect_right stop
        do MAN ST S1_0W
        do ASP ST S1_0W right clear
        expect ST.S1_0W.aspect clear"""
    work(steps, semaforos=signal(1, 0, "W", "izq: PRECAUCION, der: ALTO, soloManiobra: true"))


@pytest.mark.rule("W1")
@pytest.mark.parametrize("key", ["deps", "dependencias"])
def test_a_point_makes_two_blocks_one(work, key):
    steps = """occupy ST.norte
        expect ST.sur.occupied false
        do MA ST A1_0
        wait 3s
        expect ST.sur.occupied true"""
    joined = "{tipo: BLOQUE, bloque: 'norte', x: 1, y: 0, posicion: DESVIADO}"
    work(steps, automatizaciones=f"{{tipo: BLOQUE, bloque: 'sur', {key}: [{joined}]}}")


@pytest.mark.rule("W2")
def test_a_point_is_locked_by_a_block_and_by_a_signal(work):
    steps = """occupy ST.entrada
        refused MA ST A1_0 because entrada is occupied
        refused MA ST A1_0 because S1_0W is not at stop
        do CS ST S1_0W
        refused MA ST A1_0 because entrada is occupied
        vacate ST.entrada
        wait 1s
        do MA ST A1_0"""
    work(steps, enclavamientos=rule(A1, "tipo: BLOQUE, bloque: 'entrada'", f"{S1}, aspecto: ALTO"))


@pytest.mark.rule("W1", "W2")
def test_a_three_way_point_leads_and_follows(sector):
    steps = """normalise
        refused AI ST Tripleb because S1_0W
        do CS ST S1_0W
        do AI ST Tripleb
        wait 3s
        expect ST.A3_1.position reverse
        do NPS ST S1_0W
        expect ST.S1_0W.aspect_right clear
        expect ST.S1_0W.aspect_centre stop
        do CS ST S1_0W
        do AN ST A3_1
        wait 3s
        expect ST.Tripleb.position normal"""
    play(steps, sector(**YARD)[0])


def test_a_rule_that_names_nothing_leaves_its_signal_at_stop(sector):
    rules = rule(S3, "tipo: BLOQUE, bloque: 'ninguno', senalAfectada: CENTRO")
    station, notes = sector(**CROSSOVER, automatizaciones=rules + rule(A1, S1))
    play("normalise\nexpect ST.S3_0W.aspect stop", station)
    assert "S3_0W (no cell is in the block ninguno)" in notes
    assert "A1_0 on a semaforo" in notes


@pytest.mark.parametrize(
    ("dependency", "lacking"),
    [(f"{A1}, desviado: {{centro: ALTO}}", "alts"), (f"{S1}, luces: []", "senales")],
)
def test_a_rule_with_its_cases_in_another_form_leaves_its_signal_at_stop(
    sector, dependency, lacking
):
    station, notes = sector(**CROSSOVER, automatizaciones=rule(S3, dependency))
    play("normalise\nexpect ST.S3_0W.aspect stop", station)
    assert f"S3_0W (a dependency has no {lacking})" in notes


@pytest.mark.parametrize("module", ["automatizaciones", "enclavamientos"])
def test_a_rule_with_no_list_of_dependencies_is_refused(sector, module):
    with pytest.raises(FileError, match="deps is missing"):
        sector(**CROSSOVER, **{module: f"{{{A1}, dep: []}}"})


@pytest.mark.rule("W2")
@pytest.mark.parametrize(("cell", "section"), [("x: 3, y: 1", "sur"), ("x: 1, y: 1", "CV0_1")])
def test_a_lock_may_name_a_block_by_one_of_its_cells(work, cell, section):
    steps = f"occupy ST.{section}\nrefused MA ST A1_0 because {section} is occupied"
    work(steps, enclavamientos=rule(A1, f"tipo: BLOQUE, {cell}"))


def test_a_lock_on_one_head_is_said_to_be_widened(sector):
    _, notes = sector(**CROSSOVER, enclavamientos=rule(A1, f"{S1}, aspecto: ALTO, senal: DER"))
    assert "locks that ask for one head at stop, to all heads: A1_0." in notes


def test_a_signal_keeps_its_own_name(work):
    named = signal(3, 0, "W", "centro: LIBRE, nombre: 'Salida 2'")
    steps = "occupy ST.fin\nexpect ST.Salida_2.aspect stop"
    work(steps, semaforos=named, automatizaciones=rule(S3, "tipo: BLOQUE, bloque: 'fin'"))


def test_constants_come_from_siblings_and_comments_are_skipped(tmp_path):
    folder = write_sector(tmp_path / "sector")
    (folder / "bloques.js").write_text("export const OESTE = 'Oeste [1,0]'; // it's west\n")
    (folder / "celdas.js").write_text(
        "/* eslint-disable\n */ import {OESTE as O, UNUSED} from './bloques'\n"
        "import {LINEA, GONE} from '../../constantes';\nconst ends = ['W', \"E\"];\n"
        "export const celdas = [{'x': 0, y: -1, tipo: LINEA, puntas: ends, bloque: O,},];"
    )
    (folder / "senales.js").write_text("of an older kind")
    station, notes = imported(folder)
    assert "modules that are no part of a sector: senales.js." in notes
    assert list(station.layout.sections) == ["Oeste_1_0"]
    assert "Oeste [1,0] to Oeste_1_0" in notes


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("require('fs')", "require is no constant"),
        ("\n\n{x: 1 + 1}", "celdas.js:4: + stands where , should"),
        ("...[]", ". stands where a literal should"),
        ("`${N}`", "` stands where a literal should"),
        ("{tipo: LINAE}", "did you mean LINEA?"),
        ("[" * 5_000, "limit of 20 levels"),
        ("", "1 to 2,000 cells"),
        ("7", "item 1 of celdas must be an object"),
        ("{x: 0, y: 0, tipo: 'tunel'}", "tipo cannot be tunel"),
        (line(0.5, 0), "whole numbers"),
        (line(0, 0, "W"), "puntas must have 2 directions"),
        (line(0, 0, "W, W"), "twice towards one side"),
        (line(0, 0, more="longitud: 0"), "longitud must be over 0"),
        (line(0, 0) + "\n" + line(0, 0), "celdas.js:3: item 2 of celdas: another cell is at 0, 0"),
    ],
    ids=lambda value: value[:30],
)
def test_what_is_no_literal_or_no_cell_is_refused(sector, cells, cause):
    with pytest.raises(FileError) as caught:
        sector(celdas=cells)
    assert cause in str(caught.value)


def test_no_import_is_followed_out_of_the_folder(tmp_path):
    (tmp_path / "outside.js").write_text("export const FAR = 0;")
    folder = write_sector(tmp_path / "sector")
    text = "import {FAR} from './../outside'; export const celdas = [FAR];"
    (folder / "celdas.js").write_text(text)
    with pytest.raises(FileError, match="FAR is no constant"):
        imported(folder)


def test_constants_cannot_multiply_past_the_limit(tmp_path):
    folder = write_sector(tmp_path / "sector")
    chain = "".join(f"const c{n + 1} = [{f'c{n}, ' * 10}];" for n in range(12))
    (folder / "celdas.js").write_text(f"const c0 = 0; {chain} export const celdas = c12;")
    with pytest.raises(FileError, match="200,000 values"):
        imported(folder)


@pytest.mark.parametrize(
    "name", ["null", "a: b\\n#c", "via", "<b>é</b>", "1_0", "\\ud800", "x" * 99]
)
def test_any_name_stays_a_name(tmp_path, name):
    cells = line(0, 0, more=f"nombre: '{name}', bloque: '{name}'") + line(
        1, 0, more=f"nombre: '{name}'"
    )
    text = import_station(write_sector(tmp_path / "sector", celdas=cells), name).text()
    assert len(parse_station(text).layout.pieces) == 2
