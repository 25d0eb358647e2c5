// Must compile against the types that openapi-typescript makes of openapi.json. .ci/generated-clients checks that.

import createClient from "openapi-fetch";
import type { components, paths } from "./backhaul";

const client = createClient<paths>({ baseUrl: "http://127.0.0.1:8000" });

export async function decide(): Promise<number | undefined> {
  await client.POST("/calibrate", { body: {} });
  await client.POST("/evaluations", { body: { sweep: { d0_m: [50, 100] } } });
  const { data: calibration } = await client.POST("/calibrate", {
    body: {
      radio: { slot_ms: 0.5 },
      channel: { geometry: {}, fading: { model: "rician", k_db: 10 } },
      buffer: { limit_bits: 400_000 },
    },
  });
  const { data: decision } = await client.POST("/select-mode", {
    body: { calibration_id: calibration?.id, csi: { snr_db: [44, 14, null] }, state: { backlog_bits: [0, 0] } },
  });
  return decision?.mode;
}

// @ts-expect-error A field that has no default is still required.
export const withoutChannelReport: components["schemas"]["SlotRequest"] = { mu: 0.9 };
