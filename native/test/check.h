/* A test is a function declared with TEST. It ends at its first failed check. */
#ifndef TEST_CHECK_H
#define TEST_CHECK_H

#include <stdint.h>

void check_register(const char *name, void (*run)(void));
void check_within(const char *file, int line, const char *text, int64_t actual, int64_t low, int64_t high);

/* Words the case that a loop has reached, for the report of a failure. */
__attribute__((format(printf, 1, 2))) void check_case(const char *format, ...);

/* A number below `limit`. Each test gets the same sequence on every run. */
uint32_t check_random(uint32_t limit);

/* A path in a folder that is removed after the test. */
const char *check_path(const char *name);

#define TEST(name)                                                                                                     \
    static void name(void);                                                                                            \
    __attribute__((constructor)) static void register_##name(void)                                                     \
    {                                                                                                                  \
        check_register(#name, name);                                                                                   \
    }                                                                                                                  \
    static void name(void)

#define CHECK_WITHIN(actual, low, high)                                                                                \
    check_within(__FILE__, __LINE__, #actual, (int64_t)(actual), (int64_t)(low), (int64_t)(high))
#define CHECK_EQUAL(actual, expected) CHECK_WITHIN(actual, expected, expected)
#define CHECK(condition) CHECK_EQUAL(!!(condition), 1)
#define LENGTH(array) (sizeof(array) / sizeof *(array))

#endif
