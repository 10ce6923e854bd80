// The form that builds a protocol step by step.
import { cell } from "labcell/session.js";
import { title } from "labcell/wording.js";

const STAY = "stay";
const ACTIONS = [...Object.keys(cell.actions).map((value) => ({ value, label: value === "manual" ? "Ask a person" : title(value) })), { value: STAY, label: "Time at a station" }];
const STATIONS = Object.keys(cell.stations).filter((name) => !["input", "output"].includes(cell.stations[name]));
const ESTIMATED = ["dispense", "transfer", "mix", "cover", "uncover", "absorbance", "fluorescence", "luminescence"];
const FIRST_STEP_LINE = 2;
let made = 0;

const newStep = (action = ACTIONS[0].value) => ({ key: made++, action, settings: {}, plate: "", station: "", duration: "", max_wait: "", manual: "" });
const newPlate = (name) => ({ name, wells: 96, volume: "" });
const filled = (values) => Object.fromEntries(Object.entries(values).filter(([, value]) => String(value ?? "").trim()));

export const newDraft = () => ({ name: "my-experiment", plates: [newPlate("plate")], steps: [newStep()] });

/** The draft as a protocol file with one step a line, so that a problem's line tells its step. */
export function protocolOf({ name, plates, steps }) {
  const lines = steps.map(({ action, settings, plate, station, duration, max_wait, manual }) => {
    const step = filled({ station: action === STAY ? station : "", plate: plates.length > 1 && action !== "transfer" ? plate : "", duration, max_wait });
    if (action === "manual") step.manual = manual;
    else if (cell.actions[action]?.added) Object.assign(step, { action, settings: filled(settings) });
    else if (action !== STAY) step[action] = filled(settings);
    return JSON.stringify(step);
  });
  const specs = plates.map(({ name, wells, volume }) => `${JSON.stringify(name)}: ${JSON.stringify({ wells, ...(volume.trim() && { contents: { all: volume } }) })}`);
  return `{"version": 1, "name": ${JSON.stringify(name)}, "plates": {${specs.join(", ")}}, "steps": [\n${lines.join(",\n")}\n]}\n`;
}

export const stepOf = ({ line }, draft) => (line - FIRST_STEP_LINE in draft.steps ? line - FIRST_STEP_LINE : null);

export const StepBuilder = {
  props: ["draft", "problems"],
  template: `
    <div class="stack">
      <div class="fields"><q-input v-model="draft.name" v-bind="box" label="Name of the experiment" maxlength="80" /></div>
      <div v-for="(plate, index) in draft.plates" class="line">
        <div class="fields name">
          <q-input v-model="plate.name" v-bind="box" label="Plate" />
          <q-select v-model="plate.wells" v-bind="box" label="Wells" :options="[96, 384]" />
          <q-input v-model="plate.volume" v-bind="box" label="Already in each well" placeholder="e.g. 100 uL" />
        </div>
        <q-btn v-if="draft.plates.length > 1" flat round dense icon="delete_outline" aria-label="Remove the plate" @click="draft.plates.splice(index, 1)" />
      </div>
      <div v-for="(step, index) in draft.steps" :key="step.key" class="step" :class="{ faulty: faults(index).length }" role="group" :aria-label="'Step ' + (index + 1)">
        <div class="line">
          <span class="number">{{ index + 1 }}</span>
          <q-select v-model="step.action" dense borderless options-dense emit-value map-options :options="ACTIONS" aria-label="Action" class="action" @update:model-value="step.settings = {}" />
          <span class="name" />
          <q-btn flat round dense size="sm" icon="arrow_upward" aria-label="Move up" :disable="!index" @click="swap(index - 1)" />
          <q-btn flat round dense size="sm" icon="arrow_downward" aria-label="Move down" :disable="index === draft.steps.length - 1" @click="swap(index)" />
          <q-btn flat round dense size="sm" icon="delete_outline" aria-label="Remove the step" :disable="draft.steps.length < 2" @click="draft.steps.splice(index, 1)" />
        </div>
        <div class="fields">
          <q-select v-if="draft.plates.length > 1 && step.action !== 'transfer'" v-model="step.plate" v-bind="box" label="Plate *" :options="draft.plates.map((each) => each.name)" />
          <q-select v-if="step.action === STAY" v-model="step.station" v-bind="box" label="Station *" :options="STATIONS" />
          <q-input v-if="step.action === 'manual'" v-model="step.manual" v-bind="box" label="What to do *" class="whole" />
          <template v-for="field in cell.actions[step.action]?.fields" :key="field.name">
            <q-select v-if="field.choices.length" v-model="step.settings[field.name]" v-bind="box" :label="labelOf(field)" :options="field.choices" clearable />
            <q-input v-else v-model="step.settings[field.name]" v-bind="box" :label="labelOf(field)" :placeholder="field.example && 'e.g. ' + field.example" />
          </template>
          <q-input v-model="step.duration" v-bind="box" :label="ESTIMATED.includes(step.action) ? 'Duration' : 'Duration *'" :placeholder="ESTIMATED.includes(step.action) ? 'estimated' : 'e.g. 30 min'" />
          <q-input v-model="step.max_wait" v-bind="box" label="Next step within" placeholder="any time" />
        </div>
        <p v-for="problem in faults(index)" class="problem">{{ problem.message.replace(/^step \\d+: /, '') }}</p>
      </div>
      <div class="buttons">
        <q-btn-dropdown outline no-caps auto-close color="primary" icon="add" label="Add a step">
          <q-list dense><q-item v-for="each in ACTIONS" :key="each.value" clickable @click="draft.steps.push(newStep(each.value))"><q-item-section>{{ each.label }}</q-item-section></q-item></q-list>
        </q-btn-dropdown>
        <q-btn flat no-caps color="primary" icon="add" label="Add a plate" @click="draft.plates.push(newPlate('plate' + (draft.plates.length + 1)))" />
        <q-btn flat no-caps color="primary" icon="download" label="Save as a file" @click="Quasar.exportFile('protocol.json', protocolOf(draft), 'application/json')" />
      </div>
    </div>`,
  setup: (props) => ({
    ACTIONS, ESTIMATED, Quasar, STATIONS, STAY, cell, newPlate, newStep, protocolOf,
    box: { outlined: true, dense: true, stackLabel: true, bgColor: "white" },
    faults: (index) => props.problems.filter((problem) => stepOf(problem, props.draft) === index),
    labelOf: ({ name, required }) => (name === "co2" ? "CO₂" : title(name)) + (required ? " *" : ""),
    swap: (index) => props.draft.steps.splice(index, 2, props.draft.steps[index + 1], props.draft.steps[index]),
  }),
};
