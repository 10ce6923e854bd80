// The newest events of the journal.
import { cell, follow } from "labcell/session.js";
import { moment } from "labcell/wording.js";

export default {
  template: `
    <section class="card" aria-label="Events">
      <h2>Latest events</h2>
      <div class="scroll short">
        <p v-if="!live.events.length" class="empty">Nothing has happened yet.</p>
        <div v-for="event in live.events.toReversed()" :key="event.number" class="event row-of-list">
          <span class="quiet">{{ moment(event.time_s, cell.simulated) }}</span>
          <span><b>{{ event.plate || event.run || event.station }}</b> {{ event.text.replace(" (process)", "") }}</span>
        </div>
      </div>
    </section>`,
  setup: () => ({ cell, live: follow("events"), moment }),
};
