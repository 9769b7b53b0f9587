"""The command mnemonics, which stay Spanish because operators know them so."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Code:
    code: str
    rule: str
    takes: str  # what follows the station in the command
    english: str
    spanish: str

    @property
    def special(self) -> bool:
        """G4: it takes effect only when confirmed with ME."""
        return self.code in _SPECIAL

    @property
    def blocking(self) -> bool:
        """G6: it survives a restart, so it is answered only once it is stored."""
        return self.code in _BLOCKING


_SPECIAL = frozenset(
    {"RM", "DCA", "LD", "LN", "ABA", "AM", "AAM", "RTA", "EMA", "LC"}
    | {"DEI", "ABD", "DIV", "DIA", "ABS", "DTV", "NB", "NSB", "APB", "TME"}
)
_BLOCKING = frozenset(
    {"BS", "BD", "BA", "BIA", "BIV", "BTV", "BCA", "PB", "CSB", "AM", "AAS", "CPN"}
)

# G8
ALIASES = {
    "CSEÑ": "CS",
    "CSEN": "CS",
    "DS": "ABS",
    "DVT": "DTV",
    "TMD": "TML",
    "TMDE": "TME",
    "RAL": "RA",
}

_ROUTE = "SIGNAL DESTINATION"
_TABLE = [
    ("RM", "G5", "", "Lift the start-up blocking", "Rearme de motores"),
    ("ME", "G4", "", "Confirm the special command", "Mando especial"),
    ("BL", "G4", "", "Cancel the special command", "Borrar el mando especial"),
    ("RA", "A1", "[ELEMENT]", "Acknowledge alarms", "Reconocer alarmas"),
    ("BCA", "P6", "", "Let routes throw no points", "Bloquear el conjunto de agujas"),
    ("DCA", "P6", "", "Let routes throw points", "Desbloquear el conjunto de agujas"),
    ("LD", "S5", "", "Day brightness", "Luz día"),
    ("LN", "S5", "", "Night brightness", "Luz noche"),
    ("SI", "M3", "", "Close the station", "Cerrar la estación"),
    ("ASI", "M3", "", "Open the station", "Abrir la estación"),
    ("C", "D2", "", "Take control for the CTC", "Tomar el mando central"),
    ("L", "D2", "", "Offer control to the local post", "Ofrecer el mando local"),
    ("TML", "D2", "", "Accept local control", "Tomar el mando local"),
    ("TME", "D2", "", "Seize local control", "Tomar el mando local por emergencia"),
    ("RML", "D2", "POST", "Hand control to another local post", "Ceder el mando local"),
    ("CML", "D2", "", "Take control from a lower post", "Tomar el mando por rango"),
    ("I", "R1", _ROUTE, "Set a train route", "Itinerario"),
    ("ER", "R1", _ROUTE, "Set an ERTMS route", "Itinerario ERTMS"),
    ("R", "R1", _ROUTE, "Set a call-on route", "Rebase autorizado"),
    ("M", "R1", _ROUTE, "Set a shunt route", "Maniobra"),
    ("ISA", "R9", _ROUTE, "Set a train route with SA", "Itinerario con sucesión automática"),
    ("ERSA", "R9", _ROUTE, "Set an ERTMS route with SA", "Itinerario ERTMS con sucesión"),
    ("ID", "R10", _ROUTE, "Set a train route as soon as it can be", "Itinerario diferido"),
    ("FAI", "R10", _ROUTE, "Set a train route for every train", "Formación automática"),
    ("AFA", "R10", "SIGNAL", "End FAI", "Anular la formación automática"),
    ("SA", "R9", "SIGNAL", "Keep the route behind trains", "Sucesión automática"),
    ("ASA", "R9", "SIGNAL", "End SA", "Anular la sucesión automática"),
    ("DAI", "R7", "SIGNAL", "Cancel the route", "Disolución artificial"),
    ("DAB", "R7", "SIGNAL", "Cancel the route, then the block", "Disolver y anular el bloqueo"),
    ("DEI", "R8", "DESTINATION", "Release the route in an emergency", "Disolución de emergencia"),
    ("CS", "R5", "SIGNAL", "Close the signal", "Cerrar la señal"),
    ("NPS", "S3", "SIGNAL", "Let the signal work by itself again", "Normalizar la señal"),
    ("BS", "S5", "SIGNAL", "Block routes from the signal", "Bloquear la señal"),
    ("ABS", "S5", "SIGNAL", "Lift BS", "Anular el bloqueo de señal"),
    ("BD", "S5", "DESTINATION", "Block routes to the destination", "Bloquear el destino"),
    ("ABD", "S5", "DESTINATION", "Lift BD", "Anular el bloqueo de destino"),
    ("MA", "P2", "POINT", "Throw the point", "Mover la aguja"),
    ("AN", "P2", "POINT", "Throw the point normal", "Aguja a normal"),
    ("AI", "P2", "POINT", "Throw the point reverse", "Aguja a invertido"),
    ("EMA", "P3", "POINT", "Throw the occupied point", "Mover la aguja por emergencia"),
    ("BA", "P4", "POINT", "Block the point's motor", "Bloquear la aguja"),
    ("ABA", "P4", "POINT", "Lift BA", "Anular el bloqueo de aguja"),
    ("BIA", "P5", "POINT", "Block routes over the point", "Bloquear itinerarios por aguja"),
    ("DIA", "P5", "POINT", "Lift BIA", "Desbloquear itinerarios por aguja"),
    ("AM", "P7", "POINT", "Hand the point to maintenance", "Autorizar a mantenimiento"),
    ("AAM", "P7", "POINT", "Take the point back", "Anular la autorización a mantenimiento"),
    ("RTA", "P8", "POINT", "Restore the trailed point", "Reconocer el talonamiento"),
    ("LC", "T4", "SECTION", "Reset the section", "Liberar el cantón"),
    ("BIV", "T6", "SECTION", "Block routes over the section", "Bloquear itinerarios por vía"),
    ("DIV", "T6", "SECTION", "Lift BIV", "Desbloquear itinerarios por vía"),
    ("BTV", "B7", "SECTION", "Block the line's section", "Bloquear la vía de trayecto"),
    ("DTV", "B7", "SECTION", "Lift BTV", "Desbloquear la vía de trayecto"),
    ("B", "B2", "LINE", "Take the block", "Establecer el bloqueo"),
    ("AB", "B4", "LINE", "Cancel the block, or clear a runaway", "Anular el bloqueo"),
    ("NB", "B5", "LINE", "Put the line back in order", "Normalizar el bloqueo"),
    ("PB", "B7", "LINE", "Prohibit the neighbour the block", "Prohibir el bloqueo"),
    ("APB", "B7", "LINE", "Lift PB", "Anular la prohibición de bloqueo"),
    ("CSB", "B7", "LINE", "Close the line's signals", "Cerrar las señales de bloqueo"),
    ("NSB", "B7", "LINE", "Lift CSB", "Normalizar las señales de bloqueo"),
    (
        "AAS",
        "B7",
        "LINE",
        "Withhold the neighbour's departures",
        "Anular la autorización de salida",
    ),
    ("AS", "B7", "LINE", "Lift AAS", "Autorizar la salida"),
    ("CSP", "B7", "[LINE]", "Stop the approach bell", "Cesar la sonería de proximidad"),
    ("CPN", "X1", "CROSSING", "Close the level crossing", "Cerrar el paso a nivel"),
    ("APN", "X1", "CROSSING", "Lift CPN", "Abrir el paso a nivel"),
    ("MAN", "W3", "ELEMENT", "Work it by hand (simulation)", "Poner en manual (simulación)"),
    ("AMAN", "W3", "ELEMENT", "End MAN", "Anular el modo manual"),
    ("ASP", "W3", "SIGNAL [HEAD] ASPECT", "Set the aspect by hand", "Poner el aspecto a mano"),
    ("SAU", "W3", "", "Switch the automatisms off (simulation)", "Suspender los automatismos"),
    ("RAU", "W3", "", "Switch the automatisms on", "Reanudar los automatismos"),
]

CODES = {row[0]: Code(*row) for row in _TABLE}
