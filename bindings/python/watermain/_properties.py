"""The names of the values that a project gets and sets. Units are the model's own.

They are not integers, so that a node's property never passes for a link's of that number.
"""

from enum import Enum


class NodeProperty(Enum):
    """A value of a node. It reads 0 on a kind of node where it has no meaning."""

    ELEVATION = 0
    """The ground level, a tank's bottom or a reservoir's base head."""
    BASE_DEMAND = 1
    """The base of the first demand category."""
    PATTERN = 2
    """The number of the first category's pattern, or of a reservoir's head pattern."""
    EMITTER = 3
    """The emitter coefficient."""
    INITIAL_QUALITY = 4
    """The quality at the start of a run."""
    SOURCE_STRENGTH = 5
    """The strength of the source."""
    SOURCE_PATTERN = 6
    """The number of the source's pattern."""
    SOURCE_TYPE = 7
    """The code of the source's type."""
    TANK_LEVEL = 8
    """The initial level. Setting it also moves the current one."""
    DEMAND = 9
    """Computed: all outflow of a junction, or the net inflow of a tank or reservoir."""
    HEAD = 10
    """Computed: the hydraulic head."""
    PRESSURE = 11
    """Computed: the pressure."""
    QUALITY = 12
    """Computed: the concentration, age or traced percentage."""
    SOURCE_MASS = 13
    """Computed: the mass that the source has added."""
    INITIAL_VOLUME = 14
    """Read-only: the volume at the initial level."""
    MIXING_MODEL = 15
    """The code of the mixing model."""
    MIXING_ZONE_VOLUME = 16
    """Read-only: the volume of the mixing zone."""
    TANK_DIAMETER = 17
    """The tank's diameter."""
    MIN_VOLUME = 18
    """The volume at the minimum level."""
    VOLUME_CURVE = 19
    """The number of the volume curve."""
    MIN_LEVEL = 20
    """The lowest level."""
    MAX_LEVEL = 21
    """The highest level."""
    MIXING_FRACTION = 22
    """The mixing zone's share of the maximum volume."""
    TANK_BULK_COEFFICIENT = 23
    """The bulk reaction coefficient in a tank, per day."""
    TANK_VOLUME = 24
    """Computed: the volume held."""
    MAX_VOLUME = 25
    """Read-only: the volume at the maximum level."""
    CAN_OVERFLOW = 26
    """1 if a full tank spills, 0 if it closes its inlets."""
    DEMAND_DEFICIT = 27
    """Computed: the demand that low pressure leaves unmet."""
    IN_CONTROL = 28
    """Read-only: 1 if a control or rule names the node."""
    EMITTER_FLOW = 29
    """Computed: the flow from the emitter."""
    LEAKAGE_FLOW = 30
    """Computed: the leakage of the adjoining pipes that leaves here."""
    DELIVERED_DEMAND = 31
    """Computed: the flow delivered to consumers."""
    FULL_DEMAND = 32
    """Computed: the flow that consumers ask for."""


class LinkProperty(Enum):
    """A value of a link. It reads 0, and ignores being set, where it has no meaning."""

    DIAMETER = 0
    """The diameter of a pipe or valve."""
    LENGTH = 1
    """The length of a pipe."""
    ROUGHNESS = 2
    """The roughness of a pipe."""
    MINOR_LOSS = 3
    """The minor loss coefficient."""
    INITIAL_STATUS = 4
    """At the start of a run: 0 closed, 1 open, 2 governed by its setting."""
    INITIAL_SETTING = 5
    """At the start of a run: a pipe's roughness, a pump's speed or a valve's
    setting."""
    BULK_COEFFICIENT = 6
    """The bulk reaction coefficient, per day."""
    WALL_COEFFICIENT = 7
    """The wall reaction coefficient, per day."""
    FLOW = 8
    """Computed: the flow, positive from the start node to the end node."""
    VELOCITY = 9
    """Computed: the speed of the water."""
    HEAD_LOSS = 10
    """Computed: the head lost over the whole link; negative for a pump that lifts."""
    STATUS = 11
    """Now: 0 closed, 1 open, 2 governed by its setting."""
    SETTING = 12
    """Now: a pipe's roughness, a pump's speed or a valve's setting."""
    ENERGY = 13
    """Computed: the power used or lost, in kW."""
    QUALITY = 14
    """Computed: the mean quality of the contents."""
    SPEED_PATTERN = 15
    """The number of a pump's speed pattern."""
    PUMP_STATE = 16
    """Computed: the code of the detailed status."""
    PUMP_EFFICIENCY = 17
    """Computed: the efficiency, as a fraction."""
    PUMP_POWER = 18
    """The rating of a constant-power pump."""
    HEAD_CURVE = 19
    """The number of a pump's head curve."""
    EFFICIENCY_CURVE = 20
    """The number of a pump's efficiency curve."""
    ENERGY_PRICE = 21
    """A pump's own price per kWh."""
    PRICE_PATTERN = 22
    """The number of a pump's price pattern."""
    IN_CONTROL = 23
    """Read-only: 1 if a control or rule names the link."""
    GPV_CURVE = 24
    """The number of a general purpose valve's head loss curve."""
    PCV_CURVE = 25
    """The number of a positional control valve's capacity curve."""
    LEAK_AREA = 26
    """Square millimetres of leaks per 100 length units."""
    LEAK_EXPANSION = 27
    """The growth of the leak area per unit of head."""
    LEAKAGE = 28
    """Computed: the flow lost through leaks."""
    VALVE_TYPE = 29
    """The code of a valve's type."""


class Option(Enum):
    """A setting of the whole model."""

    TRIALS = 0
    """The most trials for one hydraulic solution."""
    ACCURACY = 1
    """The relative change of flows at which trials stop."""
    QUALITY_TOLERANCE = 2
    """The difference in quality below which parcels of water merge."""
    EMITTER_EXPONENT = 3
    """The exponent of pressure in an emitter's law."""
    DEMAND_MULTIPLIER = 4
    """Scales every demand."""
    HEAD_ERROR_LIMIT = 5
    """The largest head loss error accepted; 0 for no test."""
    FLOW_CHANGE_LIMIT = 6
    """The largest change of flow accepted; 0 for no test."""
    HEAD_LOSS_FORMULA = 7
    """The code of the friction law. Changing it does not convert roughness."""
    GLOBAL_EFFICIENCY = 8
    """The efficiency of pumps that have no curve for it, in percent."""
    GLOBAL_PRICE = 9
    """The price per kWh."""
    GLOBAL_PRICE_PATTERN = 10
    """The number of the price pattern."""
    DEMAND_CHARGE = 11
    """The price per kW of peak power."""
    SPECIFIC_GRAVITY = 12
    """The density relative to water's."""
    VISCOSITY = 13
    """The kinematic viscosity relative to water's."""
    EXTRA_TRIALS = 14
    """Trials granted after the limit; -1 halts an unbalanced run."""
    CHECK_FREQUENCY = 15
    """The trials between status checks."""
    MAX_CHECK = 16
    """The trial after which statuses are checked only at convergence."""
    DAMPING_LIMIT = 17
    """The accuracy at which damping starts; 0 for none."""
    DIFFUSIVITY = 18
    """The diffusivity relative to chlorine's."""
    BULK_ORDER = 19
    """The order of bulk reactions in pipes."""
    WALL_ORDER = 20
    """The order of wall reactions: 0 or 1."""
    TANK_ORDER = 21
    """The order of bulk reactions in tanks."""
    LIMITING_POTENTIAL = 22
    """The concentration at which reactions stop."""
    DEFAULT_PATTERN = 23
    """The number of the pattern for demands that have none."""
    EMITTER_BACKFLOW = 24
    """1 if water may enter through emitters."""
    PRESSURE_UNITS = 25
    """The code of the pressure unit."""
    STATUS_REPORT = 26
    """How much the report says about each solution: 0, 1 or 2."""


class TimeParameter(Enum):
    """A time in seconds, or a count or code that goes with the times."""

    DURATION = 0
    """The length of a run."""
    HYDRAULIC_STEP = 1
    """The longest hydraulic step."""
    QUALITY_STEP = 2
    """The longest quality step."""
    PATTERN_STEP = 3
    """The time for which each pattern factor holds."""
    PATTERN_START = 4
    """How far into its patterns a run starts."""
    REPORT_STEP = 5
    """The time between report periods."""
    REPORT_START = 6
    """The time of the first report period."""
    RULE_STEP = 7
    """The time between evaluations of the rules."""
    STATISTIC = 8
    """The code of the statistic that reduces the report periods to one."""
    PERIODS = 9
    """Read-only: the report periods written so far."""
    START_CLOCK = 10
    """The time of day at the start."""
    HYDRAULIC_TIME = 11
    """The hydraulic clock."""
    QUALITY_TIME = 12
    """The quality clock."""
    HALTED = 13
    """Read-only: 1 once an unbalanced solution has halted the run."""
    NEXT_EVENT = 14
    """Read-only: the hydraulic step, or less if a tank fills or empties sooner."""
    NEXT_EVENT_TANK = 15
    """Read-only: that tank's node number, or 0."""


class RunStatistic(Enum):
    """A figure that says how the latest solution went."""

    ITERATIONS = 0
    """The trials taken."""
    RELATIVE_ERROR = 1
    """The relative change of flows in the last trial."""
    MAX_HEAD_ERROR = 2
    """The largest head loss error."""
    MAX_FLOW_CHANGE = 3
    """The largest change of flow in the last trial."""
    MASS_BALANCE = 4
    """Mass out over mass in."""
    DEFICIENT_NODES = 5
    """The junctions short of pressure."""
    DEMAND_REDUCTION = 6
    """The percentage of those junctions' demand that is unmet."""
    LEAKAGE_LOSS = 7
    """The percentage of the supply that leaks."""


class ConstituentProperty(Enum):
    """What can be set of a constituent. The units are those of an input file."""

    INITIAL_QUALITY = 0
    """Of a node, or of all nodes."""
    BULK_COEFFICIENT = 1
    """Of a pipe or a tank, or of all pipes and tanks."""
    WALL_COEFFICIENT = 2
    """Of a pipe, or of all pipes."""
    BULK_ORDER = 3
    """The order of the bulk reaction in pipes; negative for Michaelis-Menten."""
    TANK_ORDER = 4
    """The order of the reaction in tanks."""
    WALL_ORDER = 5
    """0 or 1."""
    LIMITING_POTENTIAL = 6
    """The concentration at which the bulk reaction stops."""
    DIFFUSIVITY = 7
    """Relative to that of chlorine."""
    TOLERANCE = 8
    """Parcels that differ by less are merged."""
