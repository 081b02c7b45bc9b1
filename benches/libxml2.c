/* Prints the microseconds that libxml2 takes to parse a message and validate it against a compiled schema: first by
   way of a tree, and then as a stream. */
#include <libxml/parser.h>
#include <libxml/xmlschemas.h>
#include <stdio.h>
#include <time.h>

enum { BATCHES = 40, BYTES_IN_A_BATCH = 150000 };

static char text[1 << 22];
static int length;
static xmlSchemaValidCtxtPtr validator;

static double micros(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1e6 + now.tv_nsec / 1e3;
}

static int by_tree(void) {
  xmlDocPtr document = xmlReadMemory(text, length, NULL, NULL, XML_PARSE_NONET);
  int failed = !document || xmlSchemaValidateDoc(validator, document) != 0;
  xmlFreeDoc(document);
  return failed;
}

static int as_stream(void) {
  xmlParserInputBufferPtr input = xmlParserInputBufferCreateMem(text, length, XML_CHAR_ENCODING_NONE);
  return xmlSchemaValidateStream(validator, input, XML_CHAR_ENCODING_NONE, NULL, NULL) != 0;
}

/* The best of many short batches, or a negative number if the message is not valid. */
static double best_time(int (*validate)(void)) {
  int rounds = BYTES_IN_A_BATCH / length + 1;
  double best = 1e9;
  for (int batch = 0; batch < BATCHES; batch++) {
    double started = micros();
    for (int round = 0; round < rounds; round++) {
      if (validate()) return -1;
    }
    double each = (micros() - started) / rounds;
    if (each < best) best = each;
  }
  return best;
}

int main(int count, char **arguments) {
  FILE *file = count == 3 ? fopen(arguments[2], "rb") : NULL;
  xmlSchemaPtr schema = file ? xmlSchemaParse(xmlSchemaNewParserCtxt(arguments[1])) : NULL;
  if (!schema) {
    fputs("usage: libxml2 SCHEMA MESSAGE\n", stderr);
    return 2;
  }
  length = fread(text, 1, sizeof text, file);
  validator = xmlSchemaNewValidCtxt(schema);
  double tree = best_time(by_tree), stream = best_time(as_stream);
  printf("%f %f\n", tree, stream);
  return tree < 0 || stream < 0;
}
