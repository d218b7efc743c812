"""Kinds and codes. They are integers, so that they compare with arrays of results."""

from enum import IntEnum


class NodeType(IntEnum):
    """The kind of a node."""

    JUNCTION = 0
    """A point where links meet and water may be drawn."""
    RESERVOIR = 1
    """An endless source or sink at a known head."""
    TANK = 2
    """Storage whose level follows its inflow."""


class LinkType(IntEnum):
    """The kind of a link."""

    CHECK_VALVE_PIPE = 0
    """A pipe with a check valve."""
    PIPE = 1
    """A pipe."""
    PUMP = 2
    """A pump."""
    PRV = 3
    """A pressure reducing valve."""
    PSV = 4
    """A pressure sustaining valve."""
    PBV = 5
    """A pressure breaker valve."""
    FCV = 6
    """A flow control valve."""
    TCV = 7
    """A throttle control valve."""
    GPV = 8
    """A general purpose valve."""
    PCV = 9
    """A positional control valve."""


class SourceType(IntEnum):
    """How a source adds a chemical."""

    CONCENTRATION = 0
    """Sets the concentration of the water that enters the network at the node."""
    MASS = 1
    """Adds mass per minute."""
    SETPOINT = 2
    """Raises the outflow to a concentration."""
    FLOW_PACED = 3
    """Adds a concentration to the outflow."""


class MixingModel(IntEnum):
    """How water mixes in a tank."""

    COMPLETE = 0
    """One stirred volume."""
    TWO_COMPARTMENT = 1
    """A stirred zone at the inlet and a stagnant one behind it."""
    FIFO = 2
    """Plug flow: first in, first out."""
    LIFO = 3
    """Stacked layers: last in, first out."""


class FlowUnits(IntEnum):
    """The unit of flow. It also chooses between US and metric units for all else but pressure."""

    CFS = 0
    """Cubic feet per second."""
    GPM = 1
    """US gallons per minute."""
    MGD = 2
    """Million US gallons per day."""
    IMGD = 3
    """Million imperial gallons per day."""
    AFD = 4
    """Acre-feet per day."""
    LPS = 5
    """Litres per second."""
    LPM = 6
    """Litres per minute."""
    MLD = 7
    """Million litres per day."""
    CMH = 8
    """Cubic metres per hour."""
    CMD = 9
    """Cubic metres per day."""
    CMS = 10
    """Cubic metres per second."""


class PressureUnits(IntEnum):
    """The unit of pressure."""

    PSI = 0
    """Pounds per square inch."""
    KPA = 1
    """Kilopascals."""
    METERS = 2
    """Metres of the fluid."""
    BAR = 3
    """Bar."""
    FEET = 4
    """Feet of the fluid."""


class HeadLossFormula(IntEnum):
    """The friction law of every pipe."""

    HAZEN_WILLIAMS = 0
    """Hazen-Williams."""
    DARCY_WEISBACH = 1
    """Darcy-Weisbach."""
    CHEZY_MANNING = 2
    """Chezy-Manning."""


class Physics(IntEnum):
    """Whether the quirks of EPANET that shape results are reproduced or corrected."""

    EPANET = 0
    """Gives EPANET 2.3.5's numbers, quirks included."""
    STRICT = 1
    """Corrects the quirks, so that water and mass are conserved and every event is
    hit."""


class WarningCode(IntEnum):
    """A reason to doubt a hydraulic solution."""

    UNBALANCED = 1
    """The trials ran out before the flows settled."""
    UNSTABLE = 2
    """The flows settled only after the trial limit, or statuses kept changing."""
    DISCONNECTED = 3
    """A junction with demand is cut off. Reported, but never returned by a solve."""
    PUMP_SHORTFALL = 4
    """A pump cannot deliver the head or flow asked of it."""
    VALVE_SHORTFALL = 5
    """A valve cannot hold its setting."""
    NEGATIVE_PRESSURE = 6
    """A junction with demand has negative pressure."""


class LinkStatus(IntEnum):
    """The status of a link."""

    CLOSED = 0
    """No water passes."""
    OPEN = 1
    """Fully open, or running."""
    ACTIVE = 2
    """A valve that is governed by its setting."""


class Hold(IntEnum):
    """What a link holds, in place of its own law."""

    NONE = 0
    """It follows its own law."""
    FLOW = 1
    """A flow from its start to its end, whichever way the head goes."""
    OUTLET_HEAD = 2
    """The head at its end node. It passes no water backwards."""
    HEAD_GAIN = 3
    """The head at its end less that at its start. It passes no water backwards."""


class HoldState(IntEnum):
    """How a held link fares in the present solution."""

    HOLDING = 0
    """It meets its set point."""
    SATURATED = 1
    """The set point needs more head than the limit allows, so it follows the limit."""
    SHUT = 2
    """It passes nothing: water would run backwards, overfill a tank or drain an empty one."""
    GAVE_WAY = 3
    """The water has nowhere to go or to come from, so it follows its limit or its pump curve."""


class QualityType(IntEnum):
    """What the quality solver follows."""

    NONE = 0
    """Nothing."""
    CHEMICAL = 1
    """The concentration of a substance."""
    AGE = 2
    """The age of the water, in hours."""
    TRACE = 3
    """The percentage of the water that came from one node."""


class ErrorCode(IntEnum):
    """What went wrong. Numbers below 500 are EPANET's."""

    OUT_OF_MEMORY = 101
    NO_NETWORK = 102
    HYDRAULICS_NOT_OPEN = 103
    NO_HYDRAULICS = 104
    QUALITY_NOT_OPEN = 105
    NO_RESULTS = 106
    EXTERNAL_HYDRAULICS = 107
    HYDRAULICS_ACTIVE = 108
    UNSOLVABLE_HYDRAULICS = 110
    UNSOLVABLE_QUALITY = 120
    INPUT_ERRORS = 200
    SYNTAX = 201
    ILLEGAL_NUMBER = 202
    UNDEFINED_NODE = 203
    UNDEFINED_LINK = 204
    UNDEFINED_PATTERN = 205
    UNDEFINED_CURVE = 206
    UNCONTROLLABLE_LINK = 207
    ILLEGAL_PRESSURE_LIMITS = 208
    ILLEGAL_NODE_VALUE = 209
    ILLEGAL_LINK_VALUE = 211
    UNDEFINED_TRACE_NODE = 212
    INVALID_OPTION = 213
    LINE_TOO_LONG = 214
    DUPLICATE_ID = 215
    UNDEFINED_PUMP = 216
    INVALID_ENERGY_DATA = 217
    VALVE_AT_TANK = 219
    VALVE_AT_VALVE = 220
    MISPLACED_CLAUSE = 221
    SAME_END_NODES = 222
    TOO_FEW_NODES = 223
    NO_FIXED_HEAD = 224
    INVALID_TANK_LEVELS = 225
    NO_PUMP_CURVE = 226
    INVALID_PUMP_CURVE = 227
    CURVE_NOT_RISING = 230
    EMPTY_CURVE = 231
    EMPTY_PATTERN = 232
    UNCONNECTED_NODES = 233
    UNCONNECTED_NODE = 234
    NO_SOURCE = 240
    NO_CONTROL = 241
    INVALID_FORMAT = 250
    INVALID_CODE = 251
    INVALID_ID = 252
    NO_DEMAND = 253
    NO_COORDINATES = 254
    INVALID_VERTEX = 255
    NO_RULE = 257
    NO_CLAUSE = 258
    NODE_HAS_LINKS = 259
    NODE_IS_TRACED = 260
    ELEMENT_IN_CONTROL = 261
    SOLVER_ACTIVE = 262
    NOT_ATANK = 263
    NOT_AVALVE = 264
    UNKNOWN_SECTION = 299
    IDENTICAL_FILES = 301
    CANNOT_OPEN_INPUT = 302
    CANNOT_OPEN_REPORT = 303
    CANNOT_OPEN_OUTPUT = 304
    CANNOT_OPEN_HYDRAULICS = 305
    HYDRAULICS_MISMATCH = 306
    CANNOT_READ_HYDRAULICS = 307
    CANNOT_SAVE_RESULTS = 308
    CANNOT_SAVE_REPORT = 309
    INTERNAL = 500
    NULL_ARGUMENT = 501
    BUFFER_TOO_SMALL = 510
    UNDEFINED_CONSTITUENT = 511
    CANNOT_USE_CHECKPOINT = 512
    INVALID_CHECKPOINT = 513
    NEWER_CHECKPOINT = 514
    INVALID_SITE = 520
    INVALID_EXPRESSION = 521
    UNDEFINED_SIGNAL = 522
    CANNOT_READ_SOURCE = 523
    INVALID_SERIES = 524
    INVALID_ENERGY_SETTINGS = 530
    CANNOT_COMPARE = 531
    CANNOT_CALIBRATE = 532
    INVALID_FLOWS = 540
    STILL_LEARNING = 541
    INVALID_DETECTOR_STATE = 542
    NEWER_DETECTOR_STATE = 543
    CANNOT_USE_DETECTOR_FILE = 544
    INVALID_KNOWN_BURSTS = 545
    UNDETERMINED_ZONE = 550
    HOUR_FAILED = 551
    CANNOT_WRITE_DEMO = 552
    CANNOT_WRITE_PAGE = 560
    CANNOT_USE_RESULTS = 561
    RESULTS_IN_USE = 562
    NEWER_RESULTS = 563
    INVALID_MAP = 564
    CANNOT_WRITE_MAP = 565
    INVALID_DESTINATION = 566
