"""A gateway to archived net art, whose stoplights rest on what machines were seen to do."""
