/*
 * An open62541 server with a Boolean for each line of some simulated 96Hs, fed by our own scan: peer PORT CARDS
 * PERIOD_US. A client's write goes to memory. Sim.Pulse and Sim.Burst are those of the product, with no check of their
 * arguments.
 */
#include <open62541/plugin/log_stdout.h>
#include <open62541/server.h>
#include <open62541/server_config_default.h>

#include <pcidio.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { RECORDS_AT_ONCE = 64, ALL_INPUTS = 0x1B, PRIORITY = 80 };

static UA_Server *server;
static struct pcidio_engine *engine;
/* The engine takes calls from one thread at a time. */
static pthread_mutex_t engine_lock = PTHREAD_MUTEX_INITIALIZER;
static UA_NodeId lines[PCIDIO_MAX_CARDS][PCIDIO_MAX_LINES];
static uint8_t images[PCIDIO_MAX_CARDS][PCIDIO_MAX_PORTS];

static void demand(bool has_worked, const char *problem)
{
    if (has_worked)
        return;
    fprintf(stderr, "%s\n", problem);
    exit(1);
}

static void check(UA_StatusCode status)
{
    demand(status == UA_STATUSCODE_GOOD, UA_StatusCode_name(status));
}

static void show(const struct pcidio_record *record)
{
    uint8_t *last = images[record->card];
    for (int line = 0; line < PCIDIO_MAX_LINES; line++) {
        UA_Boolean level = record->ports.value[line / 8] >> line % 8 & 1;
        if (level == (last[line / 8] >> line % 8 & 1))
            continue;
        UA_DataValue value = {.value = {.type = &UA_TYPES[UA_TYPES_BOOLEAN], .data = &level},
                              .sourceTimestamp = UA_DATETIME_UNIX_EPOCH + record->utc_ns / 100,
                              .hasValue = true,
                              .hasSourceTimestamp = true};
        check(UA_Server_writeDataValue(server, lines[record->card][line], value));
    }
    memcpy(last, record->ports.value, PCIDIO_MAX_PORTS);
}

static void *feed(void *wake_fd)
{
    struct pollfd wake = {.fd = *(int *)wake_fd, .events = POLLIN};
    for (uint32_t count = RECORDS_AT_ONCE;;) {
        if (count < RECORDS_AT_ONCE && poll(&wake, 1, -1) > 0)
            demand(read(wake.fd, (char[64]){0}, 64) != 0, "the scan has ended");
        struct pcidio_record records[RECORDS_AT_ONCE];
        pthread_mutex_lock(&engine_lock);
        count = pcidio_drain(engine, records, RECORDS_AT_ONCE);
        pthread_mutex_unlock(&engine_lock);
        for (uint32_t i = 0; i < count; i++)
            if (records[i].kind == PCIDIO_RECORD_PORTS)
                show(&records[i]);
    }
    return NULL;
}

static uint32_t line_at(const UA_String *name)
{
    return (uint32_t)((name->data[1] - '1') * 24 + (name->data[2] - 'A') * 8 + name->data[3] - '0');
}

static UA_StatusCode simulate(UA_Server *self, const UA_NodeId *session, void *session_context, const UA_NodeId *method,
                              void *card, const UA_NodeId *object, void *object_context, size_t count,
                              const UA_Variant *arguments, size_t output_count, UA_Variant *outputs)
{
    struct pcidio_operation operation = {.card = (uint8_t)(uintptr_t)card};
    const UA_String *names = arguments[0].data;
    if (count == 2) {
        operation.kind = PCIDIO_OP_SIM_BURST;
        for (size_t i = 0; i < arguments[0].arrayLength; i++)
            operation.lines.mask[line_at(&names[i]) / 8] |= (uint8_t)(1 << line_at(&names[i]) % 8);
        operation.args[3] = *(UA_UInt32 *)arguments[1].data;
    } else {
        operation.kind = PCIDIO_OP_SIM_PULSE;
        operation.args[0] = line_at(names);
        for (size_t i = 1; i < count; i++)
            operation.args[i] = *(UA_UInt32 *)arguments[i].data;
    }
    pthread_mutex_lock(&engine_lock);
    uint8_t status = pcidio_submit(engine, &operation, 1);
    pthread_mutex_unlock(&engine_lock);
    return status == PCIDIO_STATUS_DONE ? UA_STATUSCODE_GOOD : UA_STATUSCODE_BADINVALIDSTATE;
}

static UA_NodeId card_node(int card, const char *member)
{
    char id[64];
    snprintf(id, sizeof id, "Card%d.%s", card, member);
    return UA_NODEID_STRING_ALLOC(2, id);
}

static void add_method(int card, char *name, size_t count, UA_Int32 first_rank)
{
    UA_Argument arguments[4] = {{.dataType = UA_NS0ID(STRING), .valueRank = first_rank}};
    for (size_t i = 1; i < count; i++)
        arguments[i] = (UA_Argument){.dataType = UA_NS0ID(UINT32), .valueRank = UA_VALUERANK_SCALAR};
    check(UA_Server_addMethodNode(server, card_node(card, name), card_node(card, "Sim"), UA_NS0ID(HASCOMPONENT),
                                  UA_QUALIFIEDNAME(2, name), UA_MethodAttributes_default, simulate, count, arguments, 0,
                                  NULL, (void *)(uintptr_t)card, NULL));
}

static void add_card(int card)
{
    struct pcidio_card_config config = {.access = PCIDIO_ACCESS_SIMULATOR, .counter_max_hz = 500000};
    while (strcmp(pcidio_model_at(config.model)->name, "96H") != 0)
        config.model++;
    memset(config.control, ALL_INPUTS, sizeof config.control);
    struct pcidio_card_info info;
    struct pcidio_error error;
    demand(pcidio_add_card(engine, &config, &info, &error), error.message);

    UA_NodeId sim = card_node(card, "Sim");
    check(UA_Server_addObjectNode(server, sim, UA_NS0ID(OBJECTSFOLDER), UA_NS0ID(ORGANIZES),
                                  (UA_QualifiedName){2, sim.identifier.string}, UA_NS0ID(BASEOBJECTTYPE),
                                  UA_ObjectAttributes_default, NULL, NULL));
    add_method(card, "Sim.Pulse", 4, UA_VALUERANK_SCALAR);
    add_method(card, "Sim.Burst", 2, UA_VALUERANK_ONE_DIMENSION);
    for (int line = 0; line < PCIDIO_MAX_LINES; line++) {
        char name[] = {'P', (char)('1' + line / 24), (char)('A' + line / 8 % 3), (char)('0' + line % 8), 0};
        UA_VariableAttributes attributes = UA_VariableAttributes_default;
        attributes.dataType = UA_NS0ID(BOOLEAN);
        attributes.accessLevel = UA_ACCESSLEVELMASK_READ | UA_ACCESSLEVELMASK_WRITE;
        attributes.value = (UA_Variant){.type = &UA_TYPES[UA_TYPES_BOOLEAN], .data = &(UA_Boolean){false}};
        lines[card][line] = card_node(card, name);
        check(UA_Server_addVariableNode(server, lines[card][line], sim, UA_NS0ID(ORGANIZES), UA_QUALIFIEDNAME(2, name),
                                        UA_NS0ID(BASEDATAVARIABLETYPE), attributes, NULL, NULL));
    }
}

/* With the limits that the product grants. */
static void make_server(char *url, UA_UInt16 port)
{
    static UA_Logger logger;
    logger = UA_Log_Stdout_withLevel(UA_LOGLEVEL_FATAL);
    UA_ServerConfig config = {.logging = &logger};
    check(UA_ServerConfig_setMinimal(&config, port, NULL));
    UA_String_clear(&config.serverUrls[0]);
    config.serverUrls[0] = UA_STRING_ALLOC(url);
    config.publishingIntervalLimits.min = 1;
    config.samplingIntervalLimits.min = 0;
    config.keepAliveCountLimits.max = 1000;
    config.lifeTimeCountLimits.max = 100000;
    config.queueSizeLimits.max = 5000;
    config.maxNotificationsPerPublish = 10000;
    server = UA_Server_newWithConfig(&config);
    demand(server != NULL && UA_Server_addNamespace(server, "urn:peer") == 2, "cannot make the server");
}

int main(int count, char **arguments)
{
    demand(count == 4, "usage: peer PORT CARDS PERIOD_US");
    char url[64];
    snprintf(url, sizeof url, "opc.tcp://127.0.0.1:%d", atoi(arguments[1]));
    make_server(url, (UA_UInt16)atoi(arguments[1]));

    struct pcidio_error error;
    struct pcidio_engine_config scan = {
        .period_ns = atoi(arguments[3]) * 1000L, .priority = PRIORITY, .cpu = -1, .lock_memory = true};
    engine = pcidio_create(&scan, &error);
    demand(engine != NULL, error.message);
    for (int card = 0; card < atoi(arguments[2]); card++)
        add_card(card);
    demand(pcidio_start(engine, &(struct pcidio_scheduling){0}, &error), error.message);

    check(UA_Server_run_startup(server));
    int wake_fd = pcidio_open_wake_fd(engine);
    pthread_t feeder;
    demand(pthread_create(&feeder, NULL, feed, &wake_fd) == 0, "cannot start the feeder");
    printf("%s\n", url);
    fflush(stdout);
    for (;;)
        UA_Server_run_iterate(server, true);
}
