"""What joins the interlocking to people: OPC UA, the mimic and the dispatcher."""
