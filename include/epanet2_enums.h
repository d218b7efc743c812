/* The constants of EPANET 2.3.5's interface. */

#ifndef EPANET2_ENUMS_H
#define EPANET2_ENUMS_H

/* The most bytes in an ID and in a message, without the NUL. */
typedef enum {
    EN_MAXID = 31,
    EN_MAXMSG = 255
} EN_SizeLimits;

/* Values of a node. */
typedef enum {
    EN_ELEVATION = 0,       /* The ground level, a tank's bottom or a reservoir's base head. */
    EN_BASEDEMAND = 1,      /* The base of the first demand category. */
    /* The number of the first category's pattern, or of a reservoir's head pattern. */
    EN_PATTERN = 2,
    EN_EMITTER = 3,         /* The emitter coefficient. */
    EN_INITQUAL = 4,        /* The quality at the start of a run. */
    EN_SOURCEQUAL = 5,      /* The strength of the source. */
    EN_SOURCEPAT = 6,       /* The number of the source's pattern. */
    EN_SOURCETYPE = 7,      /* The code of the source's type. */
    EN_TANKLEVEL = 8,       /* The initial level. Setting it also moves the current one. */
    /* Computed: all outflow of a junction, or the net inflow of a tank or reservoir. */
    EN_DEMAND = 9,
    EN_HEAD = 10,           /* Computed: the hydraulic head. */
    EN_PRESSURE = 11,       /* Computed: the pressure. */
    EN_QUALITY = 12,        /* Computed: the concentration, age or traced percentage. */
    EN_SOURCEMASS = 13,     /* Computed: the mass that the source has added. */
    EN_INITVOLUME = 14,     /* Read-only: the volume at the initial level. */
    EN_MIXMODEL = 15,       /* The code of the mixing model. */
    EN_MIXZONEVOL = 16,     /* Read-only: the volume of the mixing zone. */
    EN_TANKDIAM = 17,       /* The tank's diameter. */
    EN_MINVOLUME = 18,      /* The volume at the minimum level. */
    EN_VOLCURVE = 19,       /* The number of the volume curve. */
    EN_MINLEVEL = 20,       /* The lowest level. */
    EN_MAXLEVEL = 21,       /* The highest level. */
    EN_MIXFRACTION = 22,    /* The mixing zone's share of the maximum volume. */
    EN_TANK_KBULK = 23,     /* The bulk reaction coefficient in a tank, per day. */
    EN_TANKVOLUME = 24,     /* Computed: the volume held. */
    EN_MAXVOLUME = 25,      /* Read-only: the volume at the maximum level. */
    EN_CANOVERFLOW = 26,    /* 1 if a full tank spills, 0 if it closes its inlets. */
    EN_DEMANDDEFICIT = 27,  /* Computed: the demand that low pressure leaves unmet. */
    EN_NODE_INCONTROL = 28, /* Read-only: 1 if a control or rule names the node. */
    EN_EMITTERFLOW = 29,    /* Computed: the flow from the emitter. */
    EN_LEAKAGEFLOW = 30,    /* Computed: the leakage of the adjoining pipes that leaves here. */
    EN_DEMANDFLOW = 31,     /* Computed: the flow delivered to consumers. */
    EN_FULLDEMAND = 32      /* Computed: the flow that consumers ask for. */
} EN_NodeProperty;

/* Values of a link. */
typedef enum {
    EN_DIAMETER = 0,        /* The diameter of a pipe or valve. */
    EN_LENGTH = 1,          /* The length of a pipe. */
    EN_ROUGHNESS = 2,       /* The roughness of a pipe. */
    EN_MINORLOSS = 3,       /* The minor loss coefficient. */
    /* At the start of a run: 0 closed, 1 open, 2 governed by its setting. */
    EN_INITSTATUS = 4,
    /* At the start of a run: a pipe's roughness, a pump's speed or a valve's setting. */
    EN_INITSETTING = 5,
    EN_KBULK = 6,           /* The bulk reaction coefficient, per day. */
    EN_KWALL = 7,           /* The wall reaction coefficient, per day. */
    EN_FLOW = 8,            /* Computed: the flow, positive from the start node to the end node. */
    EN_VELOCITY = 9,        /* Computed: the speed of the water. */
    /* Computed: the head lost over the whole link; negative for a pump that lifts. */
    EN_HEADLOSS = 10,
    EN_STATUS = 11,         /* Now: 0 closed, 1 open, 2 governed by its setting. */
    EN_SETTING = 12,        /* Now: a pipe's roughness, a pump's speed or a valve's setting. */
    EN_ENERGY = 13,         /* Computed: the power used or lost, in kW. */
    EN_LINKQUAL = 14,       /* Computed: the mean quality of the contents. */
    EN_LINKPATTERN = 15,    /* The number of a pump's speed pattern. */
    EN_PUMP_STATE = 16,     /* Computed: the code of the detailed status. */
    EN_PUMP_EFFIC = 17,     /* Computed: the efficiency, as a fraction. */
    EN_PUMP_POWER = 18,     /* The rating of a constant-power pump. */
    EN_PUMP_HCURVE = 19,    /* The number of a pump's head curve. */
    EN_PUMP_ECURVE = 20,    /* The number of a pump's efficiency curve. */
    EN_PUMP_ECOST = 21,     /* A pump's own price per kWh. */
    EN_PUMP_EPAT = 22,      /* The number of a pump's price pattern. */
    EN_LINK_INCONTROL = 23, /* Read-only: 1 if a control or rule names the link. */
    EN_GPV_CURVE = 24,      /* The number of a general purpose valve's head loss curve. */
    EN_PCV_CURVE = 25,      /* The number of a positional control valve's capacity curve. */
    EN_LEAK_AREA = 26,      /* Square millimetres of leaks per 100 length units. */
    EN_LEAK_EXPAN = 27,     /* The growth of the leak area per unit of head. */
    EN_LINK_LEAKAGE = 28,   /* Computed: the flow lost through leaks. */
    EN_VALVE_TYPE = 29      /* The code of a valve's type. */
} EN_LinkProperty;

/* Times, in seconds. */
typedef enum {
    EN_DURATION = 0,       /* The length of a run. */
    EN_HYDSTEP = 1,        /* The longest hydraulic step. */
    EN_QUALSTEP = 2,       /* The longest quality step. */
    EN_PATTERNSTEP = 3,    /* The time for which each pattern factor holds. */
    EN_PATTERNSTART = 4,   /* How far into its patterns a run starts. */
    EN_REPORTSTEP = 5,     /* The time between report periods. */
    EN_REPORTSTART = 6,    /* The time of the first report period. */
    EN_RULESTEP = 7,       /* The time between evaluations of the rules. */
    EN_STATISTIC = 8,      /* The code of the statistic that reduces the report periods to one. */
    EN_PERIODS = 9,        /* Read-only: the report periods written so far. */
    EN_STARTTIME = 10,     /* The time of day at the start. */
    EN_HTIME = 11,         /* The hydraulic clock. */
    EN_QTIME = 12,         /* The quality clock. */
    EN_HALTFLAG = 13,      /* Read-only: 1 once an unbalanced solution has halted the run. */
    /* Read-only: the hydraulic step, or less if a tank fills or empties sooner. */
    EN_NEXTEVENT = 14,
    EN_NEXTEVENTTANK = 15  /* Read-only: that tank's node number, or 0. */
} EN_TimeParameter;

/* What ends a step. */
typedef enum {
    EN_STEP_REPORT = 0,
    EN_STEP_HYD = 1,
    EN_STEP_WQ = 2,
    EN_STEP_TANKEVENT = 3,
    EN_STEP_CONTROLEVENT = 4
} EN_TimestepEvent;

/* Figures of the latest solution. */
typedef enum {
    EN_ITERATIONS = 0,      /* The trials taken. */
    EN_RELATIVEERROR = 1,   /* The relative change of flows in the last trial. */
    EN_MAXHEADERROR = 2,    /* The largest head loss error. */
    EN_MAXFLOWCHANGE = 3,   /* The largest change of flow in the last trial. */
    EN_MASSBALANCE = 4,     /* Mass out over mass in. */
    EN_DEFICIENTNODES = 5,  /* The junctions short of pressure. */
    EN_DEMANDREDUCTION = 6, /* The percentage of those junctions' demand that is unmet. */
    EN_LEAKAGELOSS = 7      /* The percentage of the supply that leaks. */
} EN_AnalysisStatistic;

/* Kinds of element. */
typedef enum {
    EN_NODE = 0,
    EN_LINK = 1,
    EN_TIMEPAT = 2,
    EN_CURVE = 3,
    EN_CONTROL = 4,
    EN_RULE = 5
} EN_ObjectType;

/* Things to count. */
typedef enum {
    EN_NODECOUNT = 0,    /* Nodes of all kinds. */
    EN_TANKCOUNT = 1,    /* Tanks and reservoirs. */
    EN_LINKCOUNT = 2,    /* Links of all kinds. */
    EN_PATCOUNT = 3,     /* Time patterns. */
    EN_CURVECOUNT = 4,   /* Curves. */
    EN_CONTROLCOUNT = 5, /* Simple controls. */
    EN_RULECOUNT = 6     /* Rules. */
} EN_CountType;

/* Kinds of node. */
typedef enum {
    EN_JUNCTION = 0,  /* A point where links meet and water may be drawn. */
    EN_RESERVOIR = 1, /* An endless source or sink at a known head. */
    EN_TANK = 2       /* Storage whose level follows its inflow. */
} EN_NodeType;

/* Kinds of link. */
typedef enum {
    EN_CVPIPE = 0, /* A pipe with a check valve. */
    EN_PIPE = 1,   /* A pipe. */
    EN_PUMP = 2,   /* A pump. */
    EN_PRV = 3,    /* A pressure reducing valve. */
    EN_PSV = 4,    /* A pressure sustaining valve. */
    EN_PBV = 5,    /* A pressure breaker valve. */
    EN_FCV = 6,    /* A flow control valve. */
    EN_TCV = 7,    /* A throttle control valve. */
    EN_GPV = 8,    /* A general purpose valve. */
    EN_PCV = 9     /* A positional control valve. */
} EN_LinkType;

/* Statuses of a link. */
typedef enum {
    EN_CLOSED = 0,
    EN_OPEN = 1
} EN_LinkStatusType;

/* States of a pump. */
typedef enum {
    EN_PUMP_XHEAD = 0,  /* A pump stopped by more head than it can give. */
    EN_PUMP_CLOSED = 2, /* Closed. */
    EN_PUMP_OPEN = 3,   /* Open. */
    EN_PUMP_XFLOW = 5   /* A pump running past the end of its curve. Reported, but never stored. */
} EN_PumpStateType;

/* What the quality solver follows. */
typedef enum {
    EN_NONE = 0,
    EN_CHEM = 1,
    EN_AGE = 2,
    EN_TRACE = 3
} EN_QualityType;

/* Kinds of source. */
typedef enum {
    EN_CONCEN = 0,    /* Sets the concentration of the water that enters the network at the node. */
    EN_MASS = 1,      /* Adds mass per minute. */
    EN_SETPOINT = 2,  /* Raises the outflow to a concentration. */
    EN_FLOWPACED = 3  /* Adds a concentration to the outflow. */
} EN_SourceType;

/* Friction laws. */
typedef enum {
    EN_HW = 0, /* Hazen-Williams. */
    EN_DW = 1, /* Darcy-Weisbach. */
    EN_CM = 2  /* Chezy-Manning. */
} EN_HeadLossType;

/* Units of flow. From EN_LPS on, lengths are metric. */
typedef enum {
    EN_CFS = 0,  /* Cubic feet per second. */
    EN_GPM = 1,  /* US gallons per minute. */
    EN_MGD = 2,  /* Million US gallons per day. */
    EN_IMGD = 3, /* Million imperial gallons per day. */
    EN_AFD = 4,  /* Acre-feet per day. */
    EN_LPS = 5,  /* Litres per second. */
    EN_LPM = 6,  /* Litres per minute. */
    EN_MLD = 7,  /* Million litres per day. */
    EN_CMH = 8,  /* Cubic metres per hour. */
    EN_CMD = 9,  /* Cubic metres per day. */
    EN_CMS = 10  /* Cubic metres per second. */
} EN_FlowUnits;

/* Units of pressure. */
typedef enum {
    EN_PSI = 0,    /* Pounds per square inch. */
    EN_KPA = 1,    /* Kilopascals. */
    EN_METERS = 2, /* Metres of the fluid. */
    EN_BAR = 3,    /* Bar. */
    EN_FEET = 4    /* Feet of the fluid. */
} EN_PressUnits;

/* Demand models. */
typedef enum {
    EN_DDA = 0, /* Demands are met whatever the pressure. */
    EN_PDA = 1  /* Demands fall away between the required and the minimum pressure. */
} EN_DemandModel;

/* Settings of the whole model. */
typedef enum {
    EN_TRIALS = 0,         /* The most trials for one hydraulic solution. */
    EN_ACCURACY = 1,       /* The relative change of flows at which trials stop. */
    EN_TOLERANCE = 2,      /* The difference in quality below which parcels of water merge. */
    EN_EMITEXPON = 3,      /* The exponent of pressure in an emitter's law. */
    EN_DEMANDMULT = 4,     /* Scales every demand. */
    EN_HEADERROR = 5,      /* The largest head loss error accepted; 0 for no test. */
    EN_FLOWCHANGE = 6,     /* The largest change of flow accepted; 0 for no test. */
    /* The code of the friction law. Changing it does not convert roughness. */
    EN_HEADLOSSFORM = 7,
    EN_GLOBALEFFIC = 8,    /* The efficiency of pumps that have no curve for it, in percent. */
    EN_GLOBALPRICE = 9,    /* The price per kWh. */
    EN_GLOBALPATTERN = 10, /* The number of the price pattern. */
    EN_DEMANDCHARGE = 11,  /* The price per kW of peak power. */
    EN_SP_GRAVITY = 12,    /* The density relative to water's. */
    EN_SP_VISCOS = 13,     /* The kinematic viscosity relative to water's. */
    EN_UNBALANCED = 14,    /* Trials granted after the limit; -1 halts an unbalanced run. */
    EN_CHECKFREQ = 15,     /* The trials between status checks. */
    EN_MAXCHECK = 16,      /* The trial after which statuses are checked only at convergence. */
    EN_DAMPLIMIT = 17,     /* The accuracy at which damping starts; 0 for none. */
    EN_SP_DIFFUS = 18,     /* The diffusivity relative to chlorine's. */
    EN_BULKORDER = 19,     /* The order of bulk reactions in pipes. */
    EN_WALLORDER = 20,     /* The order of wall reactions: 0 or 1. */
    EN_TANKORDER = 21,     /* The order of bulk reactions in tanks. */
    EN_CONCENLIMIT = 22,   /* The concentration at which reactions stop. */
    EN_DEMANDPATTERN = 23, /* The number of the pattern for demands that have none. */
    EN_EMITBACKFLOW = 24,  /* 1 if water may enter through emitters. */
    EN_PRESS_UNITS = 25,   /* The code of the pressure unit. */
    EN_STATUS_REPORT = 26  /* How much the report says about each solution: 0, 1 or 2. */
} EN_Option;

/* When a simple control acts: below a level, above one, at a time, at a time of day. */
typedef enum {
    EN_LOWLEVEL = 0,
    EN_HILEVEL = 1,
    EN_TIMER = 2,
    EN_TIMEOFDAY = 3
} EN_ControlType;

/* How report periods are reduced to one. */
typedef enum {
    EN_SERIES = 0,  /* They are not: every period is kept. */
    EN_AVERAGE = 1, /* Their mean. */
    EN_MINIMUM = 2, /* Their least value. */
    EN_MAXIMUM = 3, /* Their greatest value. */
    EN_RANGE = 4    /* The greatest less the least. */
} EN_StatisticType;

/* Mixing in a tank. */
typedef enum {
    EN_MIX1 = 0, /* One stirred volume. */
    EN_MIX2 = 1, /* A stirred zone at the inlet and a stagnant one behind it. */
    EN_FIFO = 2, /* Plug flow: first in, first out. */
    EN_LIFO = 3  /* Stacked layers: last in, first out. */
} EN_MixingModel;

/* Flags of EN_initH: whether to save the solutions, and whether to restart the flows. */
typedef enum {
    EN_NOSAVE = 0,
    EN_SAVE = 1,
    EN_INITFLOW = 10,
    EN_SAVE_AND_INIT = 11
} EN_InitHydOption;

/* Pump laws. */
typedef enum {
    EN_CONST_HP = 0,   /* The same power at every flow. */
    EN_POWER_FUNC = 1, /* A power function fitted to one or three points. */
    EN_CUSTOM = 2,     /* Straight lines between the points of its curve. */
    EN_NOCURVE = 3     /* Neither a curve nor a power rating has been given. */
} EN_PumpType;

/* Uses of a curve. */
typedef enum {
    EN_VOLUME_CURVE = 0,  /* Tank volume against level. */
    EN_PUMP_CURVE = 1,    /* Pump head against flow. */
    EN_EFFIC_CURVE = 2,   /* Pump efficiency against flow. */
    EN_HLOSS_CURVE = 3,   /* Valve head loss against flow. */
    EN_GENERIC_CURVE = 4, /* No stated use. */
    EN_VALVE_CURVE = 5    /* Percent of a valve's full capacity against percent open. */
} EN_CurveType;

/* What to do when other things depend on an element that is to go. */
typedef enum {
    /* Delete them too: the links of a node, and the controls and rules that name either. */
    EN_UNCONDITIONAL = 0,
    EN_CONDITIONAL = 1    /* Fail, and change nothing. */
} EN_ActionCodeType;

/* How much the report says about each solution. */
typedef enum {
    EN_NO_REPORT = 0,     /* Warnings only. */
    EN_NORMAL_REPORT = 1, /* Changes of status. */
    EN_FULL_REPORT = 2    /* Every trial as well. */
} EN_StatusReport;

/* What a premise looks at. */
typedef enum {
    EN_R_NODE = 6,
    EN_R_LINK = 7,
    EN_R_SYSTEM = 8
} EN_RuleObject;

/* What a premise tests. */
typedef enum {
    EN_R_DEMAND = 0,     /* A node's demand, or the system's. */
    EN_R_HEAD = 1,       /* A node's head. */
    EN_R_GRADE = 2,      /* The same as EN_R_HEAD. */
    EN_R_LEVEL = 3,      /* A node's head above its elevation. */
    EN_R_PRESSURE = 4,   /* A node's pressure. */
    EN_R_FLOW = 5,       /* A link's flow, without its sign. */
    EN_R_STATUS = 6,     /* A link's status. */
    EN_R_SETTING = 7,    /* A link's setting. */
    EN_R_POWER = 8,      /* Never true. */
    EN_R_TIME = 9,       /* The time since the start. */
    EN_R_CLOCKTIME = 10, /* The time of day. */
    EN_R_FILLTIME = 11,  /* The time until a tank is full. */
    EN_R_DRAINTIME = 12  /* The time until a tank is empty. */
} EN_RuleVariable;

/* How a premise compares. */
typedef enum {
    EN_R_EQ = 0,
    EN_R_NE = 1,
    EN_R_LE = 2,
    EN_R_GE = 3,
    EN_R_LT = 4,
    EN_R_GT = 5,
    EN_R_IS = 6,
    EN_R_NOT = 7,
    EN_R_BELOW = 8,
    EN_R_ABOVE = 9
} EN_RuleOperator;

/* Statuses in rules. */
typedef enum {
    EN_R_IS_OPEN = 1,
    EN_R_IS_CLOSED = 2,
    EN_R_IS_ACTIVE = 3
} EN_RuleStatus;

/* Stands for a number that is absent. */
#define EN_MISSING -1.E10

/* Settings of a simple control that close and open its link. */
#define EN_SET_CLOSED -1.E10
#define EN_SET_OPEN 1.E10

#define EN_FALSE 0
#define EN_TRUE 1

#endif
