/* Round trips, one at a time. */
#include "client.h"

#include <stdlib.h>

static UA_ReadValueId lines[LINES];

static void read_lines(UA_Client *client, size_t count)
{
    UA_ReadRequest request = {.nodesToReadSize = count, .nodesToRead = lines};
    UA_ReadResponse response = UA_Client_Service_read(client, request);
    check(response.responseHeader.serviceResult, "read");
    for (size_t i = 0; i < count; i++)
        check(i < response.resultsSize ? response.results[i].status : UA_STATUSCODE_BADNODATA, "read a line");
    UA_ReadResponse_clear(&response);
}

static void read_one(UA_Client *client)
{
    read_lines(client, 1);
}

static void read_all(UA_Client *client)
{
    read_lines(client, LINES);
}

/* Each write changes the line. */
static void write_one(UA_Client *client)
{
    static UA_Boolean level;
    level = !level;
    UA_Variant value = {.type = &UA_TYPES[UA_TYPES_BOOLEAN], .data = &level};
    check(UA_Client_writeValueAttribute(client, lines[0].nodeId, &value), "write");
}

/* As many again come first and are not timed, for a server that compiles its code as it runs. */
static void time_each(UA_Client *client, const char *name, void (*request)(UA_Client *), int count)
{
    double *samples = calloc((size_t)count, sizeof *samples);
    check(samples == NULL ? UA_STATUSCODE_BADOUTOFMEMORY : UA_STATUSCODE_GOOD, name);
    for (int i = 0; i < 2 * count; i++) {
        double began = monotonic_us();
        request(client);
        samples[i % count] = monotonic_us() - began;
    }
    print_percentiles(name, samples, count);
    free(samples);
}

void measure_requests(UA_Client *client, int count)
{
    for (int line = 0; line < LINES; line++)
        lines[line] = (UA_ReadValueId){.nodeId = line_node(0, line), .attributeId = UA_ATTRIBUTEID_VALUE};
    time_each(client, "readOne", read_one, count);
    time_each(client, "readAll", read_all, count);
    time_each(client, "write", write_one, count);
}
