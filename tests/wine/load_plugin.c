/* load-plugin FILE   loads a CLAP library as a host does, and counts its plugins. */
#include <stdio.h>
#include <windows.h>

struct factory { unsigned (*count)(const struct factory *); };
struct entry {
    unsigned version[3];
    _Bool (*init)(const char *);
    void (*deinit)(void);
    const struct factory *(*get_factory)(const char *);
};

int main(int count, char **words) {
    const struct entry *entry = count == 2 ? (void *)GetProcAddress(LoadLibraryA(words[1]), "clap_entry") : NULL;
    if (!entry || !entry->init(words[1])) return 1;
    const struct factory *factory = entry->get_factory("clap.plugin-factory");
    printf("%u plugins\n", factory->count(factory));
    entry->deinit();
}
