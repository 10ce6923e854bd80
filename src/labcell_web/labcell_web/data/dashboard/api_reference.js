// The HTTP API, drawn from its OpenAPI document.
import { get } from "labcell/session.js";

const api = await get("/api/openapi.json");
const resolved = (schema) => (schema?.$ref ? api.components.schemas[schema.$ref.split("/").at(-1)] : schema);

function typeOf(schema) {
  if (schema.$ref) return schema.$ref.split("/").at(-1);
  if (schema.anyOf) return schema.anyOf.map(typeOf).join(" or ");
  if (schema.enum) return schema.enum.join(" | ");
  if (schema.type === "array") return `list of ${typeOf(schema.items)}`;
  return schema.additionalProperties?.$ref ? `${typeOf(schema.additionalProperties)} by name` : (schema.type ?? "any");
}

const fieldOf = (name, schema, description) => ({ name, type: typeOf(schema), text: [description, ![undefined, null, ""].includes(schema.default) && `Default: ${schema.default}`].filter(Boolean).join(". ") });
const fieldsOf = (schema) => Object.entries(resolved(schema)?.properties ?? {}).map(([name, each]) => fieldOf(name, each, each.description));

const groups = {};
for (const [path, methods] of Object.entries(api.paths)) {
  for (const [method, call] of Object.entries(methods)) {
    const [media, { schema }] = Object.entries((call.responses[201] ?? call.responses[200]).content)[0];
    const tables = [
      ["Parameters", (call.parameters ?? []).map((each) => fieldOf(`${each.name} (${each.in})`, each.schema, each.description))],
      ["Body", fieldsOf(call.requestBody?.content["application/json"]?.schema)],
    ].filter(([, fields]) => fields.length);
    tables.push([`Answer: ${media === "application/json" ? typeOf(schema) : media}`, []]);
    (groups[call.tags[0]] ??= []).push({ method, path, text: call.description, tables });
  }
}
const shapes = Object.keys(api.components.schemas).map((name) => [name, fieldsOf(api.components.schemas[name])]);

const Fields = {
  props: ["fields"],
  template: `<div v-for="field in fields" class="field row-of-list"><code>{{ field.name }}</code><span class="quiet">{{ field.type }}</span><span>{{ field.text }}</span></div>`,
};

export default {
  components: { Fields },
  template: `
    <div class="stack reference">
      <section class="card stack">
        <header><h1>HTTP API</h1><q-btn outline no-caps color="primary" icon="download" label="OpenAPI" href="/api/openapi.json" download="openapi.json" /></header>
        <p>{{ api.info.description }}</p>
        <pre>{{ example }}</pre>
      </section>
      <section v-for="(calls, group) in groups" class="card">
        <h2>{{ group }}</h2>
        <details v-for="call in calls" class="row-of-list">
          <summary><span class="chip" :class="call.method === 'get' ? 'running' : 'completed'">{{ call.method.toUpperCase() }}</span><code>{{ call.path }}</code><span class="quiet">{{ call.text }}</span></summary>
          <template v-for="[heading, fields] in call.tables"><h3>{{ heading }}</h3><Fields :fields="fields" /></template>
        </details>
      </section>
      <section class="card">
        <h2>Shapes</h2>
        <details v-for="[name, fields] in shapes" class="row-of-list"><summary><code>{{ name }}</code></summary><Fields :fields="fields" /></details>
      </section>
    </div>`,
  setup: () => ({
    api, groups, shapes,
    example: `curl ${location.origin}/api/runs -H 'Idempotency-Key: monday-1' \\\n  --json '{"template": "growth-curve", "parameters": {"interval": "30 min"}}'\ncurl ${location.origin}/api/status`,
  }),
};
