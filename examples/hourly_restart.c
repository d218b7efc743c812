/* A day as 24 separate runs, each starting with the water that the last one left.

   cc hourly_restart.c $(pkg-config --cflags --libs watermain) -o hourly_restart
   ./hourly_restart inp-examples/tower.inp Farm */

#include <stdio.h>
#include <stdlib.h>
#include <watermain.h>

static EN_Project ph;
static int node_count, link_count;
static struct { int type; double quality, level; } *nodes;
static struct { int type; double status; char *segments; } *links;

static void check(int code) {
    char message[1024];
    if (code < 100) return;
    WM_lasterror(ph, message, sizeof message);
    fprintf(stderr, "%s\n", message);
    exit(1);
}

static void *allocate(int count, size_t size) {
    void *memory = calloc(count, size);
    return memory ? memory : (abort(), NULL);
}

/* A live model would take the levels and statuses from its measurements. */
static void restart(void) {
    for (int i = 1; i <= node_count; i++) {
        check(EN_setnodevalue(ph, i, EN_INITQUAL, nodes[i].quality));
        if (nodes[i].type == EN_TANK) check(EN_setnodevalue(ph, i, EN_TANKLEVEL, nodes[i].level));
    }
    for (int k = 1; k <= link_count; k++) {
        if (links[k].type == EN_PUMP) check(EN_setlinkvalue(ph, k, EN_INITSTATUS, links[k].status));
    }
    check(WM_startrun(ph));
    for (int k = 1; k <= link_count; k++) check(EN_setinitsegments(ph, k, links[k].segments));
}

static void remember(void) {
    for (int i = 1; i <= node_count; i++) {
        double head, elevation;
        check(EN_getnodetype(ph, i, &nodes[i].type));
        check(EN_getnodevalue(ph, i, EN_QUALITY, &nodes[i].quality));
        check(EN_getnodevalue(ph, i, EN_HEAD, &head));
        check(EN_getnodevalue(ph, i, EN_ELEVATION, &elevation));
        nodes[i].level = head - elevation;
    }
    for (int k = 1; k <= link_count; k++) {
        int size;
        check(EN_getlinktype(ph, k, &links[k].type));
        check(EN_getlinkvalue(ph, k, EN_STATUS, &links[k].status));
        check(WM_getsegmentssize(ph, k, &size));
        free(links[k].segments);
        links[k].segments = allocate(size, 1);
        check(EN_getinitsegments(ph, k, links[k].segments, size));
    }
}

int main(int count, char **arguments) {
    if (count != 3 || EN_createproject(&ph)) return 2;
    for (int hour = 0; hour < 24; hour++) {
        int watched;
        long time;
        check(WM_open(ph, arguments[1], NULL, NULL));
        check(EN_getnodeindex(ph, arguments[2], &watched));
        check(EN_settimeparam(ph, EN_DURATION, 3600));
        check(EN_settimeparam(ph, EN_PATTERNSTART, hour * 3600));
        check(EN_settimeparam(ph, EN_STARTTIME, hour * 3600));
        if (hour == 0) {
            check(EN_getcount(ph, EN_NODECOUNT, &node_count));
            check(EN_getcount(ph, EN_LINKCOUNT, &link_count));
            nodes = allocate(node_count + 1, sizeof *nodes);
            links = allocate(link_count + 1, sizeof *links);
            check(WM_startrun(ph));
        } else {
            restart();
        }
        do check(WM_steprun(ph, &time, NULL));
        while (time >= 0);
        remember();
        printf("%d %.4f\n", hour + 1, nodes[watched].quality);
        check(EN_close(ph));
    }
    return EN_deleteproject(ph);
}
