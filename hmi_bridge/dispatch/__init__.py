"""The timetable dispatcher: an OPC UA client at the CTC post.

    timetable ─┐
               ├─> duties ─┐
    layouts ─> railway ─> network ─> courses ─> deadlock ─> forecast ─┐
                   └─────> describer ─> outlook ──────────────────────┴─> dispatcher ─> graph

Only `service` does any I/O. The rest takes indications and the time of day, and gives commands.
"""
