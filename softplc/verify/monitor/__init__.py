"""The safety monitor: a second opinion on everything that the interlocking does.

It knows the layout, the field and the trains. It never looks at a control table or at the logic's
state, so a fault in the derivation of routes is as plain to it as one in the equations.
"""

from softplc.verify.monitor.monitor import Monitor, Violation

__all__ = ["Monitor", "Violation"]
