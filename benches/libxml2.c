/* Prints the microseconds that libxml2 takes to parse a message and validate it against a compiled schema. */
#include <libxml/parser.h>
#include <libxml/xmlschemas.h>
#include <stdio.h>
#include <time.h>

enum { BATCHES = 40, BATCH = 100 };

static double micros(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1e6 + now.tv_nsec / 1e3;
}

int main(int count, char **arguments) {
  static char text[1 << 16];
  FILE *file = count == 3 ? fopen(arguments[2], "rb") : NULL;
  xmlSchemaPtr schema = file ? xmlSchemaParse(xmlSchemaNewParserCtxt(arguments[1])) : NULL;
  if (!schema) {
    fputs("usage: libxml2 SCHEMA MESSAGE\n", stderr);
    return 2;
  }
  int length = fread(text, 1, sizeof text, file);
  xmlSchemaValidCtxtPtr validator = xmlSchemaNewValidCtxt(schema);
  double best = 1e9;
  for (int batch = 0; batch < BATCHES; batch++) {
    double started = micros();
    for (int round = 0; round < BATCH; round++) {
      xmlDocPtr document = xmlReadMemory(text, length, NULL, NULL, XML_PARSE_NONET);
      if (!document || xmlSchemaValidateDoc(validator, document) != 0) return 1;
      xmlFreeDoc(document);
    }
    double each = (micros() - started) / BATCH;
    if (each < best) best = each;
  }
  printf("%f\n", best);
}
