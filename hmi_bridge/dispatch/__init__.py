"""The timetable dispatcher: an OPC UA client at the CTC post."""
