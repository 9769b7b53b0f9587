"""reactc2 sector folders for tests, written as that program's modules are."""

from softplc.station.importers import import_station
from softplc.station.load import parse_station

CONSTANTS = (
    "LINEA, CAMBIO, PARAGOLPE, CRUCE, SEMAFORO, BLOQUE, FIJO, NORMAL, DESVIADO, ALTERNATIVA, "
    "IZQ, CENTRO, DER, LIBRE, PRECAUCION, ALTO, N, NE, E, SE, S, SW, W, NW,"
)


def write_sector(folder, **modules):
    """Each module is the text inside its list."""
    folder.mkdir(exist_ok=True)
    (folder / "sector.js").write_text("export const sector = {descrCorta: 'Prueba', descr: ''};")
    for name, items in modules.items():
        (folder / f"{name}.js").write_text(
            f"import {{ {CONSTANTS} }} from '../constantes';\nexport const {name} = [{items}];\n",
            encoding="utf-8",
        )
    return folder


def imported(path):
    """The station, with the id ST, and the notes on it as one text."""
    sheet = import_station(path, "ST")
    return parse_station(sheet.text()), "\n".join(sheet.notes.lines())


def line(x, y, ends="W, E", more=""):
    return f"{{x: {x}, y: {y}, tipo: LINEA, puntas: [{ends}], {more}}},"


def point(x, y, toe, legs, more=""):
    return f"{{x: {x}, y: {y}, tipo: CAMBIO, punta: {toe}, ramas: [{legs}], {more}}},"


def signal(x, y, side, heads="centro: LIBRE"):
    return f"{{x: {x}, y: {y}, dir: {side}, {heads}}},"


def rule(affected, *dependencies):
    return f"{{{affected}, deps: [{', '.join('{' + each + '}' for each in dependencies)}]}},"


# Two tracks and a crossover:   0,0 - A1_0 - 2,0  - 3,0
#                               0,1 - 1,1  \ A2_1 - 3,1
CROSSOVER = {
    "celdas": line(0, 0, more="bloque: 'entrada'")
    + point(1, 0, "W", "E, SE", "bloque: 'agujas'")
    + line(2, 0, more="bloque: 'norte'")
    + line(3, 0, more="bloque: 'fin'")
    + line(0, 1)
    + line(1, 1)
    + point(2, 1, "E", "W, NW", "bloque: 'sur'")
    + line(3, 1, more="bloque: 'sur'"),
    "semaforos": signal(1, 0, "W", "centro: LIBRE, der: ALTO") + signal(3, 0, "W"),
}
A1, A2 = "tipo: CAMBIO, x: 1, y: 0", "tipo: CAMBIO, x: 2, y: 1"
S1, S3 = "tipo: SEMAFORO, x: 1, y: 0, dir: W", "tipo: SEMAFORO, x: 3, y: 0, dir: W"
ALIKE = "alts: [{cuando: NORMAL, posicion: NORMAL}, {cuando: DESVIADO, posicion: DESVIADO}]"

# Every kind of cell and of rule at once.
YARD = {
    "celdas": "{x: -1, y: 0, tipo: PARAGOLPE, punta: E, rebota: true, bloque: 'Oeste [0,0]'},"
    + line(0, 0, more="bloque: 'Oeste [0,0]', despachador: [E]")
    + point(1, 0, "W", "E, NE, SE", "bloque: 'abanico', nombre: 'Triple'")
    + line(2, -1, "SW, E")
    + line(3, -1, "W, N")
    + "{x: 2, y: 0, tipo: CRUCE, linea1: {puntas: [W, E]}, linea2: {puntas: [NE, SW]}},"
    + line(3, 0, more="longitud: 3, bloque: 'recta'")
    + line(2, 1, "NW, E", "bloque: 'baja'")
    + point(3, 1, "W", "E, SE", "bloque: 'baja'")
    + line(0, 3)
    + "{x: 1, y: 3, tipo: CRUCE, linea1: {puntas: [W, E]}, l2: {nivel: 1, puntas: [N, S]}},"
    + "{x: 2, y: 3, tipo: PARAGOLPE, punta: W},",
    "semaforos": signal(1, 0, "W", "izq: ALTO, centro: LIBRE, der: ALTO") + signal(0, 3, "W"),
    "empalmes": "[{x: 3, y: 0, dir: E}, {x: 0, y: 3, dir: W}],",
    "automatizaciones": rule(
        S1,
        f"{A1}, alts: [{{cuando: NORMAL, izq: ALTO, der: ALTO}},"
        "{cuando: DESVIADO, centro: ALTO, der: ALTO, izq: PRECAUCION},"
        "{cuando: ALTERNATIVA, centro: ALTO, izq: ALTO}]",
        "tipo: BLOQUE, bloque: 'abanico', senalAfectada: CENTRO",
        "tipo: SEMAFORO, x: 0, y: 3, dir: W,"
        "senales: [{cuando: ALTO, senalAfectada: CENTRO, aspecto: PRECAUCION}]",
    )
    + rule("tipo: CAMBIO, x: 3, y: 1", f"{A1}, alts: [{{cuando: ALTERNATIVA, posicion: DESVIADO}}]")
    + rule(A1, "tipo: CAMBIO, x: 3, y: 1, alts: [{cuando: NORMAL, posicion: NORMAL}]")
    + rule(
        "tipo: BLOQUE, bloque: 'abanico'",
        "tipo: BLOQUE, bloque: 'recta', x: 1, y: 0, posicion: NORMAL",
    ),
    "enclavamientos": rule(A1, "tipo: BLOQUE, bloque: 'Oeste [0,0]'", f"{S1}, aspecto: ALTO"),
}
