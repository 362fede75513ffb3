"""Reading a typhoon `case`: a radial case's poles, and a forecast `storm` or a recorded track.

`tracks` reads IBTrACS, and the agencies' own formats through `bulletins`.
"""
