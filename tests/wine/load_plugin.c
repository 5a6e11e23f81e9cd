/* load-plugin clap|ladspa|vst3 FILE   loads a library as a host does, and counts its plugins. */
#include <stdio.h>
#include <string.h>
#include <windows.h>

struct factory { unsigned (*count)(const struct factory *); };
struct entry {
    unsigned version[3];
    _Bool (*init)(const char *);
    void (*deinit)(void);
    const struct factory *(*get_factory)(const char *);
};

static int clap(HMODULE library, const char *path) {
    const struct entry *entry = (void *)GetProcAddress(library, "clap_entry");
    if (!entry || !entry->init(path)) return 0;
    const struct factory *factory = entry->get_factory("clap.plugin-factory");
    int count = factory->count(factory);
    entry->deinit();
    return count;
}

static int ladspa(HMODULE library) {
    void *(*descriptor)(unsigned long) = (void *)GetProcAddress(library, "ladspa_descriptor");
    int count = 0;
    while (descriptor && descriptor(count)) count++;
    return count;
}

struct class_info { char id[16]; int cardinality; char category[32], name[64]; };
struct methods {
    void *query, *retain;
    unsigned (*release)(void *);
    void *factory_info;
    int (*count)(void *);
    int (*class_info)(void *, int, struct class_info *);
    int (*create)(void *, const char *, const char *, void **);
};

/* Counts the effects that can be made. */
static int vst3(HMODULE library) {
    struct methods **(*get_factory)(void) = (void *)GetProcAddress(library, "GetPluginFactory");
    if (!get_factory) return 0;
    static const GUID unknown = {0, 0, 0, {0xC0, 0, 0, 0, 0, 0, 0, 0x46}};
    struct methods **factory = get_factory(), **made;
    struct class_info info;
    int count = 0;
    for (int index = 0; index < (*factory)->count(factory); index++) {
        if ((*factory)->class_info(factory, index, &info) || strcmp(info.category, "Audio Module Class")) continue;
        if ((*factory)->create(factory, info.id, (const char *)&unknown, (void **)&made)) continue;
        (*made)->release(made);
        count++;
    }
    return count;
}

int main(int count, char **words) {
    HMODULE library = count == 3 ? LoadLibraryA(words[2]) : NULL;
    if (!library) return 1;
    char kind = words[1][0];
    printf("%d plugins\n", kind == 'c' ? clap(library, words[2]) : kind == 'l' ? ladspa(library) : vst3(library));
}
