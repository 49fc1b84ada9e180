/* gridrisk.h: write a stage of gridrisk as a native library. C99 or C++11.
 *
 * A library exports one function, gridrisk_plugin, which describes one stage:
 *
 *     GRIDRISK_EXPORT const GridriskPlugin *gridrisk_plugin(void) {
 *         static const GridriskPlugin plugin = {
 *             .abi_version = GRIDRISK_ABI_VERSION, .stage = GRIDRISK_STAGE_STABILITY, .run = run};
 *         return &plugin;
 *     }
 *
 * Build it with `cc -shared -fPIC -O2 mine.c -o libmine.so -lm`, and name it in a study as
 * `{plugin: mine, params: {...}}`.
 *
 * The rules:
 * - gridrisk owns every pointer that it passes. Each is valid for that call, and no longer.
 * - Buses, units, branches and islands are named by position, from 0, in the network file's order.
 * - Powers are in MW and Mvar, voltages and impedances in pu, angles in degrees.
 * - Each thread has its own instance, and instances run at the same time: keep nothing in globals.
 * - The answer for a state must depend on that state alone, or results will vary with the threads.
 * - A function returns 0, or the value of gridrisk_fail. No exception or longjmp may leave it.
 * - NaN is never an answer.
 *
 * SPDX-License-Identifier: MIT OR Apache-2.0
 */
#ifndef GRIDRISK_H
#define GRIDRISK_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#ifdef _WIN32
#define GRIDRISK_EXPORT __declspec(dllexport)
#else
#define GRIDRISK_EXPORT __attribute__((visibility("default")))
#endif

#ifdef __cplusplus
extern "C" {
#endif

#define GRIDRISK_ABI_VERSION 2

#define GRIDRISK_STAGE_SAMPLING 1
#define GRIDRISK_STAGE_DISPATCH 2
#define GRIDRISK_STAGE_POWER_FLOW 3
#define GRIDRISK_STAGE_STABILITY 4
#define GRIDRISK_STAGE_REMEDIAL 5
#define GRIDRISK_STAGE_INDEXING 6

/* What an instance asks for, joined by |. The first two cost time, so they are 0 unless asked for. */
#define GRIDRISK_NEEDS_FLOWS 1            /* s_from and s_to of branches, output of units */
#define GRIDRISK_NEEDS_REDUCED_JACOBIAN 2 /* GridriskState.reduced */
#define GRIDRISK_NEEDS_AC 4               /* refuse a study whose power flow has no voltages */

#define GRIDRISK_ROLE_OFF 0      /* no voltage: its island is de-energised, or has no solution */
#define GRIDRISK_ROLE_SLACK 1    /* holds its voltage and balances its island */
#define GRIDRISK_ROLE_PV 2       /* holds its voltage magnitude */
#define GRIDRISK_ROLE_PQ 3       /* its injection is given */
#define GRIDRISK_ROLE_AT_Q_MAX 4 /* its units are at their upper reactive limit */
#define GRIDRISK_ROLE_AT_Q_MIN 5 /* its units are at their lower reactive limit */

#define GRIDRISK_CLASS_HEALTH 0    /* solvable and stable */
#define GRIDRISK_CLASS_MARGINAL 1  /* solvable, but unstable by the criterion */
#define GRIDRISK_CLASS_EMERGENCY 2 /* unsolvable, and restored without shedding */
#define GRIDRISK_CLASS_COLLAPSE 3  /* unsolvable, and load is lost; or not yet remedied */

#define GRIDRISK_COMPONENT_UNIT 0
#define GRIDRISK_COMPONENT_BRANCH 1
#define GRIDRISK_COMPONENT_SHUNT 2 /* its position is that of its bus */
#define GRIDRISK_COMPONENT_DC_LINK 3

#define GRIDRISK_INDEX_MEAN 0        /* takes one observation of each state */
#define GRIDRISK_INDEX_PROBABILITY 1 /* takes one, from 0 to 1 */
#define GRIDRISK_INDEX_BY_BUS 2      /* takes one for each bus */
#define GRIDRISK_INDEX_RATIO 3       /* takes none: it is the ratio of two means */

#define GRIDRISK_MESSAGE_BYTES 1024

/* The margin of a bus or a state that has none, such as the slack's. */
#define GRIDRISK_NO_MARGIN INFINITY

/* A voltage, an admittance, or a power as (MW, Mvar). */
typedef struct GridriskComplex {
    double re;
    double im;
} GridriskComplex;

/* ---- The study: what is the same in every state ---- */

typedef struct GridriskBus {
    uint64_t id; /* its number in the file */
    int64_t area;
    double pd; /* its load in the file */
    double qd;
    double gs;         /* MW that its shunt draws at 1 pu */
    double bs;         /* Mvar that its shunt injects at 1 pu */
    GridriskComplex v; /* its voltage in the file */
    double base_kv;
    double v_min;
    double v_max;
} GridriskBus;

typedef struct GridriskUnit {
    size_t bus;
    double pg; /* its MW in the file */
    double p_min;
    double p_max;
    double q_min;
    double q_max;
    double v_set;
    double price; /* mean cost per MWh from no output to full output; 0 if the file has no costs */
} GridriskUnit;

typedef struct GridriskBranch {
    size_t from; /* the tapped end */
    size_t to;
    double r;
    double x;
    double b;
    double tap;
    double shift;
    double rating;        /* MVA; INFINITY if it has none */
    GridriskComplex y[4]; /* by rows: takes the voltages at (from, to) to the currents into them */
} GridriskBranch;

typedef struct GridriskOutage {
    uint32_t component; /* GRIDRISK_COMPONENT_... */
    size_t position;
    double derated_mw; /* the capacity that a derated unit keeps; 0 when the component is down */
} GridriskOutage;

/* One failed state of a component, or one event that takes out several. */
typedef struct GridriskFailureMode {
    size_t group;        /* a group's modes are adjacent and exclude each other; groups are independent */
    size_t first_outage; /* where what it takes out starts among the study's `outages` */
    size_t outage_count;
    double probability;
    double failures_per_year; /* 0 where the data give only the probability */
    double repair_hours;      /* likewise */
} GridriskFailureMode;

/* A load before the forecast error, as a multiple of the file's. */
typedef struct GridriskLoadLevel {
    double load;
    double probability;
} GridriskLoadLevel;

/* One key of the stage's `params`. */
typedef struct GridriskParam {
    const char *name;
    const char *text;      /* a string as it is, and anything else in JSON; UTF-8 */
    const double *numbers; /* for a number, a boolean or a list of these; else NULL */
    size_t number_count;
} GridriskParam;

typedef struct GridriskStudy {
    double base_mva;
    double load_sigma; /* the standard deviation of the forecast error, as a fraction */
    uint64_t seed;
    const GridriskBus *buses;
    size_t bus_count;
    const GridriskUnit *units; /* those out of service included */
    size_t unit_count;
    const GridriskBranch *branches; /* likewise */
    size_t branch_count;
    const GridriskFailureMode *failure_modes;
    size_t failure_mode_count;
    const GridriskOutage *outages; /* what the failure modes take out */
    size_t outage_count;
    const GridriskLoadLevel *load_levels; /* one, unless the study has a profile or levels */
    size_t load_level_count;
    const GridriskParam *params;
    size_t param_count;
} GridriskStudy;

/* ---- One state, as far as the earlier stages have taken it ---- */

typedef struct GridriskBusState {
    GridriskComplex v; /* 0 where the role is OFF, and before the power flow */
    double pd;         /* its load after any cut */
    double qd;
    double shed_mw; /* the load that it loses, or has lost so far */
    double margin;  /* or GRIDRISK_NO_MARGIN */
    double v_set;   /* the set-point of its running units */
    double q_min;   /* the sums of their reactive limits */
    double q_max;
    double q_fixed; /* the Mvar that they give while the role is PQ */
    size_t island;
    uint8_t role; /* GRIDRISK_ROLE_...; a power flow gets the role before any limit is met */
    bool shunt_on;
} GridriskBusState;

typedef struct GridriskUnitState {
    double pg;              /* the MW that it is told to give */
    double capacity;        /* the MW that it can give */
    GridriskComplex output; /* what it gives in the solution; see GRIDRISK_NEEDS_FLOWS */
    bool on;                /* whether it runs, in an energised island */
} GridriskUnitState;

typedef struct GridriskBranchState {
    GridriskComplex s_from; /* the power into each end; see GRIDRISK_NEEDS_FLOWS */
    GridriskComplex s_to;
    bool on;
} GridriskBranchState;

typedef struct GridriskIsland {
    double load_mw; /* the net load that dispatch must cover */
    double capacity_mw;
    size_t slack; /* the bus that balances it, if it is energised */
    bool energised;
    bool solved;
} GridriskIsland;

/* The Jacobian reduced to one PQ or PV bus: the slopes of its injected P and Q, in pu, by its angle
 * in radians and by dV/V. Each slope is its entry over `divisor`, which passes through 0 where the
 * slopes do not exist. All five are 0 where the whole Jacobian is singular. */
typedef struct GridriskReduced {
    double p_angle;
    double p_magnitude;
    double q_angle;
    double q_magnitude;
    double divisor;
} GridriskReduced;

typedef struct GridriskState GridriskState;
struct GridriskState {
    uint64_t number;      /* from 1; 0 if it was not sampled, as the base case */
    double load;          /* a multiple of the file's */
    double margin;        /* or GRIDRISK_NO_MARGIN */
    double shed_mw;       /* the load that it loses by every cause, or has lost so far */
    uint32_t state_class; /* GRIDRISK_CLASS_... */
    uint32_t round;       /* the rounds that this remedy has had on it */
    bool solved;          /* whether every energised island has a solution */
    const GridriskBusState *buses; /* as many as the study has */
    const GridriskUnitState *units;
    const GridriskBranchState *branches;
    const GridriskReduced *reduced; /* one for each bus, or NULL if not asked for */
    const GridriskIsland *islands;
    size_t island_count;
    const GridriskOutage *out;
    size_t out_count;
    const GridriskState *after; /* for indexing, the point that the remedies reached; else NULL */
};

/* ---- Answers ---- */

/* A list to fill, best with gridrisk_push. It arrives with length 0. */
typedef struct GridriskNumbers {
    double *values;
    size_t capacity;
    size_t length;
} GridriskNumbers;

/* Each stage fills its own fields; the others have no room.
 *
 * dispatch    pg: for each unit, its MW; 0 if it is not on. The slack takes what is left over.
 * power_flow  vm, va: for each bus. roles: for each bus, already filled as in the state; change
 *             those that meet a limit. An island has no solution if its slack is set to OFF.
 * stability   margins: for each bus, above 0 if stable, or GRIDRISK_NO_MARGIN. margin: that of
 *             the point, if it is not the least of the buses'; then margins may stay empty.
 *             Only solved states are passed.
 * remedial    Any of shed_mw (for each bus, MW to shed now), pg (for each unit, its new MW) and
 *             v_set (for each bus). Without pg, the units give up the load that is shed. gridrisk
 *             acts, solves and asks again, until all three stay empty. Every state is passed.
 * indexing    observations: in the order of the instance's indices.
 */
typedef struct GridriskAnswer {
    GridriskNumbers pg;
    GridriskNumbers vm;
    GridriskNumbers va;
    uint8_t *roles;
    uint32_t iterations;
    GridriskNumbers margins;
    double margin;
    GridriskNumbers shed_mw;
    GridriskNumbers v_set;
    GridriskNumbers observations;
} GridriskAnswer;

/* A state for a sampler to fill. It arrives with the study's mean load, weight 1 and nothing out. */
typedef struct GridriskDraw {
    uint64_t number; /* from 1 */
    uint64_t random; /* depends on the seed and the number alone; see gridrisk_uniform */
    double load;     /* a multiple of the file's */
    double weight;   /* its true probability over its probability of being drawn */
    GridriskOutage *out; /* a component that is named twice keeps the lesser capacity */
    size_t out_capacity; /* enough for every component and every failure mode */
    size_t out_count;
} GridriskDraw;

/* ---- The plugin ---- */

typedef struct GridriskIndex {
    const char *name;
    const char *unit;    /* may be NULL */
    const char *meaning; /* may be NULL */
    uint32_t kind;       /* GRIDRISK_INDEX_... */
    size_t numerator;    /* for a ratio, the positions of two means or probabilities */
    size_t denominator;
} GridriskIndex;

/* What `create` fills in. It arrives as zeros. */
typedef struct GridriskInstance {
    void *data;                   /* passed to the other functions */
    uint32_t needs;               /* GRIDRISK_NEEDS_... */
    uint64_t states;              /* sampling: how many states there are; 0 if they never end */
    const GridriskIndex *indices; /* indexing; they must last until `destroy` */
    size_t index_count;
} GridriskInstance;

typedef struct GridriskError {
    uint64_t state; /* the number of the state at fault */
    char message[GRIDRISK_MESSAGE_BYTES];
} GridriskError;

/* Numbers that are found by name. */
typedef struct GridriskColumn {
    const double *values; /* NULL if there is no such column */
    size_t length;
} GridriskColumn;

typedef void (*GridriskColumnFn)(const void *context, const GridriskState *state, const char *name,
                                 GridriskColumn *column);

/* From version 2 on, every study that a plugin is given is the start of one of these. No other structure
 * ever changes: what is new comes as a column, or as a field at the end of this one. */
typedef struct GridriskHost {
    GridriskStudy study;
    size_t size; /* the bytes of this structure that gridrisk has filled in */
    const void *context;
    GridriskColumnFn column;
} GridriskHost;

typedef int32_t (*GridriskCreateFn)(const GridriskStudy *study, GridriskInstance *instance,
                                    GridriskError *error);
typedef void (*GridriskDestroyFn)(void *data);
typedef int32_t (*GridriskDrawFn)(void *data, const GridriskStudy *study, GridriskDraw *draws,
                                  size_t count, GridriskError *error);
typedef int32_t (*GridriskRunFn)(void *data, const GridriskStudy *study, const GridriskState *states,
                                 GridriskAnswer *answers, size_t count, GridriskError *error);

typedef struct GridriskPlugin {
    uint32_t abi_version;      /* GRIDRISK_ABI_VERSION; this field is first in every version */
    uint32_t stage;            /* GRIDRISK_STAGE_... */
    const char *params;        /* the keys allowed under `params`, between spaces; may be NULL */
    GridriskCreateFn create;   /* once for each instance; may be NULL */
    GridriskDestroyFn destroy; /* after a `create` that returned 0; may be NULL */
    GridriskDrawFn draw;       /* sampling: fills `count` draws */
    GridriskRunFn run;         /* every other stage: fills one answer for each of `count` states */
} GridriskPlugin;

/* The plugin defines this. What it returns must never change or be freed. */
GRIDRISK_EXPORT const GridriskPlugin *gridrisk_plugin(void);

/* ---- Helpers ---- */

/* Adds a number to a list. One too many is counted but not written, and gridrisk reports it. */
static inline void gridrisk_push(GridriskNumbers *numbers, double value) {
    if (numbers->length < numbers->capacity) numbers->values[numbers->length] = value;
    numbers->length++;
}

/* Use as `return gridrisk_fail(error, state->number, "why");`, with 0 for no state. */
static inline int32_t gridrisk_fail(GridriskError *error, uint64_t state, const char *message) {
    error->state = state;
    snprintf(error->message, sizeof error->message, "%s", message);
    return 1;
}

/* A parameter, or NULL if the study does not give it. */
static inline const GridriskParam *gridrisk_param(const GridriskStudy *study, const char *name) {
    for (size_t i = 0; i < study->param_count; i++)
        if (strcmp(study->params[i].name, name) == 0) return &study->params[i];
    return NULL;
}

/* A parameter that is a number: `otherwise` if it is not given, and NAN if it is something else. */
static inline double gridrisk_number(const GridriskStudy *study, const char *name, double otherwise) {
    const GridriskParam *param = gridrisk_param(study, name);
    return !param ? otherwise : param->number_count == 1 ? param->numbers[0] : NAN;
}

/* A column of the study if `state` is NULL, or else of that state; docs/plugins.md lists them. It lasts for
 * this call, and only the calling thread may ask. `study` and `state` must be gridrisk's pointers, not copies. */
static inline GridriskColumn gridrisk_column(const GridriskStudy *study, const GridriskState *state,
                                             const char *name) {
    const GridriskHost *host = (const GridriskHost *)study;
    GridriskColumn column = {NULL, 0};
    host->column(host->context, state, name, &column);
    return column;
}

static inline double gridrisk_vm(const GridriskBusState *bus) { return hypot(bus->v.re, bus->v.im); }

/* The next number from 0 to below 1 of a draw's stream: gridrisk_uniform(&draw->random). */
static inline double gridrisk_uniform(uint64_t *random) {
    uint64_t mixed = *random += UINT64_C(0x9e3779b97f4a7c15);
    mixed = (mixed ^ (mixed >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    mixed = (mixed ^ (mixed >> 27)) * UINT64_C(0x94d049bb133111eb);
    return (double)((mixed ^ (mixed >> 31)) >> 11) / 9007199254740992.0;
}

#ifdef __cplusplus
}
#endif

#endif
