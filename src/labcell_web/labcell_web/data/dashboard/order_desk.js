// Ordering: from a template, a form or a file. Nothing is ordered before its schedule has been shown.
import { computed, nextTick, reactive, ref, shallowRef, watch } from "vue";
import { Gantt } from "labcell/gantt.js";
import { Listing } from "labcell/listing.js";
import { cell, forPage, get, operator, post } from "labcell/session.js";
import { StepBuilder, newDraft, protocolOf, stepOf } from "labcell/step_builder.js";
import { duration, timeOfDay, title } from "labcell/wording.js";

const templates = await get("/api/templates");
const LIMIT = `${cell.upload_limit_bytes / 2 ** 20} MB`;
const DRAFT = `labcell draft 1 ${cell.name}`;

function linesOf(bytes) {
  const [first, second] = new Uint8Array(bytes);
  if (first === 0x50 && second === 0x4b) return []; // a spreadsheet
  const encoding = first === 0xff ? "utf-16le" : first === 0xfe ? "utf-16be" : "utf-8";
  return new TextDecoder(encoding).decode(bytes).trimEnd().split(/\r\n|\r|\n/);
}

export default {
  components: { Gantt, Listing, StepBuilder },
  template: `
    <div class="beside desk">
      <section class="card stack" aria-label="Protocol">
        <h2><span class="number">1</span>What should the cell do?</h2>
        <q-tabs v-model="way" dense no-caps inline-label align="left" active-color="primary" class="ways">
          <q-tab v-if="templates.length" name="template" label="Template" /><q-tab name="form" label="Step by step" /><q-tab name="file" label="Upload" />
        </q-tabs>
        <template v-if="way === 'template'">
          <div class="offers" role="radiogroup">
            <button v-for="each in templates" :key="each.id" role="radio" :aria-checked="each === template" @click="template = each">
              <b>{{ title(each.name) }}</b><span class="quiet">{{ each.description }}</span>
            </button>
          </div>
          <div class="fields wide">
            <component v-for="(each, name) in template.parameters" :key="template.id + name" :is="each.choices.length ? 'q-select' : 'q-input'" v-model="values[name]"
              outlined dense stack-label :options="each.choices.length ? each.choices : undefined" :label="title(name)" :hint="hintOf(each)" hide-bottom-space
              :error="!!faultOf(name)" :error-message="faultOf(name)" />
          </div>
        </template>
        <StepBuilder v-else-if="way === 'form'" :draft="draft" :problems="problems" />
        <label v-else class="drop">
          <input type="file" aria-label="Protocol file" @change="take" @click="$event.target.value = ''" />
          <q-icon name="upload_file" size="34px" /><b>{{ file?.name ?? "Drop a file here, or choose one" }}</b>
          <span class="quiet">YAML, JSON, CSV, Excel or Autoprotocol, up to {{ LIMIT }}</span>
        </label>
        <q-expansion-item v-if="lines.length" v-model="listed" dense label="The protocol, line by line" class="fold"><Listing :lines="lines" :problems="inLines" /></q-expansion-item>
        <p v-for="problem in elsewhere" class="problem">{{ problem.line && way === "file" ? "Row " + problem.line + ": " : "" }}{{ forPage(problem.message) }}</p>
      </section>
      <section class="card stack sticky" ref="review" aria-label="Review">
        <h2><span class="number">2</span>Check it and order</h2>
        <div class="line">
          <q-input v-model.number="copies" type="number" min="1" outlined dense stack-label label="Copies" class="copies" />
          <q-btn :unelevated="!plan" :outline="!!plan" no-caps color="primary" icon="event_note" label="Check and plan" :loading="busy && !plan" :disable="!ready || busy" @click="check" />
        </div>
        <p v-if="!operator" class="quiet">Your token is view-only, so you cannot order.</p>
        <p v-else-if="problems.length" class="problem" role="alert">{{ problems.length === 1 ? "One thing needs" : problems.length + " things need" }} correcting. See the notes in red.</p>
        <p v-else-if="!plan" class="quiet">You will see the schedule and the finishing time first. Nothing runs until you confirm.</p>
        <template v-if="plan">
          <div v-if="!Object.keys(plan.blocked).length" class="finish">
            <span class="quiet">Finishes in</span><b>{{ duration(plan.finish_s - plan.time_s) }}</b>
            <span class="quiet">{{ cell.simulated ? "of simulated time" : "at about " + timeOfDay(plan.finish_s) }}</span>
          </div>
          <p v-for="why in new Set(Object.values(plan.blocked))" class="notice warning">There is no finishing time yet: {{ why }}</p>
          <Gantt v-if="plan.steps.length" :steps="plan.steps" :chosen="plan.runs" :origin="plan.time_s" />
          <p v-if="plan.steps.some((step) => !plan.runs.includes(step.run))" class="quiet">Grey steps belong to experiments ordered earlier.</p>
          <p v-for="warning in plan.warnings.slice(0, 5)" class="notice warning">{{ warning }}</p>
          <ul v-if="plan.notes.length" class="quiet"><li v-for="note in plan.notes">{{ note }}</li></ul>
          <q-btn unelevated no-caps size="16px" color="positive" icon="check" label="Confirm the order" :loading="busy" @click="confirm" />
        </template>
      </section>
    </div>`,
  setup() {
    const [way, copies, busy, listed, review] = [ref(templates.length ? "template" : "form"), ref(1), ref(false), ref(false), ref()];
    const [template, file, plan, problems] = [shallowRef(templates[0]), shallowRef(), shallowRef(), shallowRef([])];
    const values = ref({});
    const draft = reactive(JSON.parse(sessionStorage.getItem(DRAFT)) ?? newDraft());
    draft.steps.forEach((step, index) => (step.key = `kept ${index}`));
    let key, edition = 0;

    const defaults = (chosen) => Object.fromEntries(Object.entries(chosen?.parameters ?? {}).map(([name, each]) => [name, each.default ?? ""]));
    watch(template, (chosen) => (values.value = defaults(chosen)), { immediate: true });
    watch(draft, () => sessionStorage.setItem(DRAFT, JSON.stringify(draft)));
    // A plan stands only for what was checked. Problems stay while they are being corrected, unless their steps move.
    watch([way, copies, template, file, values, draft], () => (edition++, (plan.value = null)), { deep: true });
    watch([way, template, file, () => draft.steps.map((step) => step.key).join()], () => (problems.value = []));

    function send(preview) {
      const headers = preview ? {} : { "Idempotency-Key": key };
      if (way.value === "file")
        return post(`/api/uploads?${new URLSearchParams({ file_name: file.value.name, copies: copies.value, preview })}`, file.value.bytes, headers);
      const what = way.value === "form" ? { content: protocolOf(draft), file_name: "form.json" } : { template: template.value.id, parameters: values.value };
      return post(preview ? "/api/preview" : "/api/runs", { ...what, copies: copies.value }, headers);
    }
    function refused(error) {
      problems.value = error.problems.length ? error.problems : [{ line: 0, message: error.message, path: [] }];
      listed.value ||= inLines.value.length > 0;
      nextTick(() => document.querySelector(".desk :is(.q-field--error, .problem)")?.scrollIntoView({ block: "nearest" }));
    }
    async function check() {
      const checked = edition;
      [busy.value, problems.value, plan.value] = [true, [], null];
      const answer = await send(true).catch(refused);
      busy.value = false;
      if (!answer || checked !== edition) return;
      plan.value = answer;
      key = crypto.getRandomValues(new Uint32Array(4)).join("-"); // confirming twice then makes one order
      nextTick(() => review.value.scrollIntoView({ block: "nearest" }));
    }
    async function confirm() {
      busy.value = true;
      await send(false).then(() => location.assign("/"), (error) => ((busy.value = false), refused(error)));
    }
    async function take({ target: { files: [chosen] } }) {
      if (!chosen) return;
      file.value = chosen.size > cell.upload_limit_bytes ? null : { name: chosen.name, bytes: await chosen.arrayBuffer() };
      await nextTick();
      if (!file.value) refused({ problems: [], message: `The file is over the limit of ${LIMIT}. Split it.` });
      else if (operator) check();
    }

    const lines = computed(() => {
      if (way.value === "file") return file.value ? linesOf(file.value.bytes) : [];
      return way.value === "template" && template.value.content ? template.value.content.trimEnd().split(/\r?\n/) : [];
    });
    const parameterOf = ({ path }) => way.value === "template" && path[0] === "parameters" && path[1] in template.value.parameters && path[1];
    const inLines = computed(() => problems.value.filter((each) => !parameterOf(each) && each.line - 1 in lines.value));
    const placed = (each) => parameterOf(each) || inLines.value.includes(each) || (way.value === "form" && stepOf(each, draft) !== null);
    return {
      LIMIT, busy, cell, check, confirm, copies, draft, duration, file, forPage, inLines, lines, listed, operator, plan, problems, review, take,
      template, templates, timeOfDay, title, values, way,
      elsewhere: computed(() => problems.value.filter((each) => !placed(each))),
      faultOf: (name) => problems.value.find((each) => parameterOf(each) === name)?.message.replace(`parameter ${name}: `, ""),
      hintOf: ({ description, min, max }) => [description, min && max ? `${min} to ${max}` : min ? `at least ${min}` : max && `at most ${max}`].filter(Boolean).join(", "),
      ready: computed(() => operator && (way.value !== "file" || !!file.value)),
    };
  },
};
