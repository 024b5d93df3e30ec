/* Input at a limit is read, and input past it is refused by that limit's name. */
#include "gateway/config/document.h"
#include "tests/unit/config/fixture.h"

/* Text that a test writes with fprintf. */
struct draft {
    FILE *out;
    char *text;
    size_t length;
};

static void begin(struct draft *draft, const char *start)
{
    draft->out = open_memstream(&draft->text, &draft->length);
    fputs(start, draft->out);
}

static void repeat(struct draft *draft, const char *piece, size_t times)
{
    for (size_t i = 0; i < times; i++)
        fputs(piece, draft->out);
}

static void end_refused(struct draft *draft, unsigned line, const char *cause)
{
    fclose(draft->out);
    assert_octets_refused(draft->text, draft->length, line, cause);
    free(draft->text);
}

static struct config *end_accepted(struct draft *draft)
{
    fclose(draft->out);
    char *printed = canonical(draft->text);
    struct config *config = accepted(printed);
    free(printed);
    free(draft->text);
    return config;
}

static void add_nodes(struct draft *draft, unsigned count, unsigned links_each)
{
    for (unsigned node = 0; node < count; node++) {
        fprintf(draft->out, "- {name: n%u, role: vlr, number: 999%u, point_code: %u, links: [",
                node, node, node + 2);
        for (unsigned link = 0; link < links_each; link++)
            fprintf(draft->out, "{remote: '2001:db8::%x:%x'}, ", node, link + 1);
        fputs("]}\n", draft->out);
    }
}

TEST(the_largest_network_is_read_and_so_is_its_printed_form)
{
    struct draft draft;
    begin(&draft, HEAD);
    add_nodes(&draft, TOPOLOGY_NODES_MAX, TOPOLOGY_LINKS_MAX / TOPOLOGY_NODES_MAX);
    struct config *config = end_accepted(&draft);
    assert_int_equal(config->topology->node_count, TOPOLOGY_NODES_MAX);
    assert_int_equal(config->plan.link_count, TOPOLOGY_LINKS_MAX);

    /* The only listener is on IPv4, so every link earns a warning. */
    assert_int_equal(config->warning_count, WARNINGS_MAX + 1);
    assert_non_null(strstr(config->warnings[WARNINGS_MAX], "only the first 100 warnings"));
    config_free(config);
}

TEST(too_many_nodes_or_links)
{
    struct draft draft;
    begin(&draft, HEAD);
    add_nodes(&draft, TOPOLOGY_NODES_MAX + 1, 1);
    end_refused(&draft, 4004, "nodes has more than the limit of 4000");
    begin(&draft, HEAD);
    add_nodes(&draft, 1, TOPOLOGY_SET_LINKS_MAX + 1);
    end_refused(&draft, 4, "links has more than the limit of 16");
    begin(&draft, HEAD);
    add_nodes(&draft, 501, TOPOLOGY_SET_LINKS_MAX);
    end_refused(&draft, 504, "the limit of 8000 links");
}

TEST(the_longest_socket_path_and_name)
{
    struct draft draft;
    begin(&draft, LISTEN NODES
          "- {role: vlr, number: 5, point_code: 5, links: {remote: 192.0.2.9}, name: ");
    repeat(&draft, "n", 63);
    fputs("}\ngateway:\n point_code: 1\n control_socket: ", draft.out);
    repeat(&draft, "s", 107);
    struct config *config = end_accepted(&draft);
    assert_int_equal(strlen(config->control_socket), 107);
    assert_int_equal(strlen(config->topology->links[0].name), 63 + strlen("/1"));
    config_free(config);

    begin(&draft, "gateway:\n point_code: 1\n control_socket: ");
    repeat(&draft, "s", 108);
    end_refused(&draft, 3, "sss...\"; expected a path of at most 107 octets");
    begin(&draft, HEAD "- name: ");
    repeat(&draft, "n", 64);
    end_refused(&draft, 4, "1 to 63 octets");
    begin(&draft, HEAD "- name: ");
    repeat(&draft, "n", DOCUMENT_TEXT_MAX + 1);
    end_refused(&draft, 4, "the limit of 1024 octets");
}

TEST(deep_nesting_whether_written_or_made_of_aliases)
{
    struct draft draft;
    begin(&draft, "\nnodes: ");
    repeat(&draft, "[", 1000000);
    end_refused(&draft, 2, "nested deeper than the limit of 32");

    begin(&draft, "- &a {}\n");
    repeat(&draft, "- &a {<<: *a}\n", 1000);
    end_refused(&draft, 32, "nested deeper than the limit of 32");
}

TEST(aliases_that_multiply_and_countless_anchors)
{
    struct draft draft;
    begin(&draft, "- &a x\n");
    repeat(&draft, "- &a [*a, *a, *a, *a, *a, *a, *a, *a, *a, *a]\n", 20);
    end_refused(&draft, 8, "with its aliases expanded");

    begin(&draft, "");
    repeat(&draft, "- &a x\n", DOCUMENT_ANCHORS_MAX + 1);
    end_refused(&draft, DOCUMENT_ANCHORS_MAX + 1, "the limit of 100000 anchors");
}

static void begin_pools(struct draft *draft, unsigned nodes, unsigned pools, unsigned members)
{
    begin(draft, HEAD);
    add_nodes(draft, nodes, 1);
    fputs("pools:\n", draft->out);
    for (unsigned pool = 0; pool < pools; pool++) {
        fprintf(draft->out, "- {name: p%u, number: 888%u, members: [", pool, pool);
        for (unsigned member = 0; member < members; member++)
            fprintf(draft->out, "n%u, ", pool + member);
        fputs("]}\n", draft->out);
    }
}

static void end_read(struct draft *draft)
{
    fclose(draft->out);
    config_free(accepted(draft->text));
    free(draft->text);
}

TEST(the_most_pools_members_and_links_of_a_set)
{
    struct draft draft;
    begin_pools(&draft, TOPOLOGY_NODES_MAX, TOPOLOGY_NODES_MAX, 1);
    end_read(&draft);
    begin_pools(&draft, 1, TOPOLOGY_NODES_MAX + 1, 1);
    end_refused(&draft, 4006, "pools has more than the limit of 4000");
    begin_pools(&draft, TOPOLOGY_MEMBERS_MAX, 1, TOPOLOGY_MEMBERS_MAX);
    end_read(&draft);
    begin_pools(&draft, 1, 1, TOPOLOGY_MEMBERS_MAX + 1);
    end_refused(&draft, 6, "members has more than the limit of 64");
    begin(&draft, HEAD);
    add_nodes(&draft, 1, TOPOLOGY_SET_LINKS_MAX);
    end_read(&draft);
}

/* No configuration is a list, so that refusal shows that the YAML itself was within the limits. */
TEST(yaml_at_each_limit_is_parsed_and_one_more_is_not)
{
    static const char parsed[] = "the top level is a list";
    for (size_t more = 0; more <= 1; more++) {
        struct draft draft;
        begin(&draft, "");
        repeat(&draft, "[", DOCUMENT_DEPTH_MAX + more);
        repeat(&draft, "]", DOCUMENT_DEPTH_MAX + more);
        end_refused(&draft, 1, more ? "the limit of 32" : parsed);

        begin(&draft, "- ");
        repeat(&draft, "x", DOCUMENT_TEXT_MAX + more);
        end_refused(&draft, 1, more ? "the limit of 1024 octets" : parsed);

        begin(&draft, "[");
        repeat(&draft, "&a x, ", DOCUMENT_ANCHORS_MAX + more);
        fputs("]", draft.out);
        end_refused(&draft, 1, more ? "the limit of 100000 anchors" : parsed);

        begin(&draft, "[&a [");
        repeat(&draft, "x, ", 999);
        fputs("], ", draft.out);
        repeat(&draft, "*a, ", DOCUMENT_ITEMS_MAX / 1000 - 2);
        repeat(&draft, "x, ", 999 + more);
        fputs("]", draft.out);
        end_refused(&draft, 1, more ? "the limit of 2000000 keys and values" : parsed);
    }
}

TEST(files_that_cannot_be_read_or_never_end)
{
    static const struct {
        const char *path, *message;
    } files[] = {
        {"/dev/zero", "/dev/zero:1: the file is longer than the limit of 32 MiB"},
        {"/dev/null", "/dev/null:1: the file is empty"},
        {"/", "/:1: cannot read the file: Is a directory"},
        {"/no\x1b[H\xff", "/no\\x1b[H\\xff:1: cannot read the file: No such file"},
    };
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        struct error error;
        assert_null(config_load(files[i].path, &error));
        assert_memory_equal(error.text, files[i].message, strlen(files[i].message));
    }
}

/* A file is either refused with a line that it has, or read to a form that reads back the same. */
TEST(no_damage_to_one_octet_breaks_the_reader)
{
    static const char whole[] =
        GATEWAY("cores: [1], http: '[::1]:80'") LISTEN PORT("addresses: 192.0.2.1/24") NODES NODE(
            1, vlr, "m3ua: &a {t_r: 1.5s}, via: stp") LINKS(2, "{remote: 192.0.2.9, dial: dpdk}")
            STP("m3ua: {<<: *a}") "pools: {name: p, number: 5, members: {node: n1, hash: 0-999}}\n"
                                  "ha:\n  instance: a\n  redis: redis://u:p@h:1/2\n";
    static const char damage[] = "\0\t\n \"#*,-09:[]{}\xc3";
    free(canonical(whole));
    for (size_t at = 0; at < sizeof whole - 1; at++)
        for (size_t i = 0; i < sizeof damage - 1; i++) {
            char text[sizeof whole];
            memcpy(text, whole, sizeof whole);
            text[at] = damage[i];
            struct error error;
            struct config *config = config_parse("f", text, sizeof whole - 1, &error);
            if (config)
                free(canonical_octets(text, sizeof whole - 1));
            else
                assert_in_range(strtoul(error.text + strlen("f:"), NULL, 10), 1, 12);
            config_free(config);
        }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_largest_network_is_read_and_so_is_its_printed_form),
        cmocka_unit_test(too_many_nodes_or_links),
        cmocka_unit_test(the_longest_socket_path_and_name),
        cmocka_unit_test(deep_nesting_whether_written_or_made_of_aliases),
        cmocka_unit_test(aliases_that_multiply_and_countless_anchors),
        cmocka_unit_test(files_that_cannot_be_read_or_never_end),
        cmocka_unit_test(no_damage_to_one_octet_breaks_the_reader),
        cmocka_unit_test(the_most_pools_members_and_links_of_a_set),
        cmocka_unit_test(yaml_at_each_limit_is_parsed_and_one_more_is_not),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
