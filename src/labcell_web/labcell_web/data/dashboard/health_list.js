// The health of the arms' servos, the mirror and the cell's nodes.
import { computed } from "vue";
import { follow, forPage } from "labcell/session.js";
import { words } from "labcell/wording.js";

const UNITS = { temperature_c: "°C", voltage_v: "V", current_ma: "mA", load_percent: "%", rate_hz: "Hz" };

export default {
  template: `
    <section class="card" aria-label="Health">
      <h2>Health</h2>
      <div v-for="each in parts" :key="each.name" class="line row-of-list" :class="{ indented: each.servo }">
        <i class="dot" :class="each.level" /><span>{{ each.label }}</span><span class="quiet remark">{{ each.remark }}</span>
      </div>
      <div class="nodes"><span v-for="each in nodes" :key="each.name" :title="each.message"><i class="dot" :class="each.level" />{{ words(each.name.slice(5)) }}{{ each.level === "ok" ? "" : ": " + each.message }}</span></div>
    </section>`,
  setup() {
    const live = follow("health", "arms");
    const nodes = computed(() => live.health.filter((each) => each.name.startsWith("node/")).sort((a, b) => a.name.localeCompare(b.name)));
    const parts = computed(() => {
      const arms = Object.entries(live.arms ?? {}).map(([name, { alive }]) => ({ name, label: name, level: alive ? "ok" : "error", remark: alive ? "connected" : "silent" }));
      const others = live.health.filter((each) => !/^(node\/|web$|alarms$)/.test(each.name)).map(({ name, level, message, values }) => {
        const readings = Object.keys(UNITS).filter((key) => key in values).map((key) => `${values[key]} ${UNITS[key]}`);
        const servo = name.match(/\/servos\/(.*)/)?.[1];
        const remark = [message === "ok" ? "" : forPage(message).replace(/^./, (first) => first.toLowerCase()), ...readings].filter(Boolean).join(" · ");
        return { name, level, servo, label: words(servo ?? name.replace("/", " ")), remark };
      });
      return [...arms, ...others];
    });
    return { nodes, parts, words };
  },
};
