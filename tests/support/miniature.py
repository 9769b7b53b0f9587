"""The shipped miniature railway. Its trains are 4 m long and run at 8 km/h, or 2.2 m/s.

COC - PIN ---- LAG ---- MOL ---- CIM
      loop     spring   may be   terminus
               points   closed
"""

MINIATURE = tuple(f"miniature/{name}" for name in ("pinar", "laguna", "molino", "cima"))


def to_pinar(train, track=1):
    """Scenario steps that bring a new train this far, and leave it at rest."""
    return f"""
        train {train} from PIN.SAL
        do I PIN E1 S1/{track}
        until train {train} on PIN.CV{track}
        wait 20s
    """


def to_laguna(train):
    return f"""
        {to_pinar(train)}
        do I PIN S1/1 LAG
        until train {train} on LAG.CV1
        wait 20s
    """


def to_molino(train):
    return f"""
        {to_laguna(train)}
        do I LAG S1/1 MOL
        do I MOL E1 S1/1
        until train {train} on MOL.CV1
        wait 20s
    """
