"""The shipped miniature railway. Its trains are 4 m long and run at 8 km/h, or 2.2 m/s.

    COC - PIN ---- LAG ---- MOL ---- CIM
          loop     spring   may be   terminus
                   points   closed
"""

MINIATURE = tuple(f"miniature/{name}" for name in ("pinar", "laguna", "molino", "cima"))
