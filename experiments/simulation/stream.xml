<?xml version="1.0"?>
<info>
  <name>{{ name }}</name>
  <type>{{ type }}</type>
  <channel_count>{{ labels | length or 1 }}</channel_count>
  <channel_format>{{ "float32" if labels else "string" }}</channel_format>
  <nominal_srate>{{ rate_hz or 0 }}</nominal_srate>
  <source_id>{{ name }}</source_id>
  <desc>
    <channels>
      {%- for label in labels %}
      <channel><label>{{ label }}</label><unit>microvolts</unit><type>EEG</type></channel>
      {%- endfor %}
    </channels>
  </desc>
</info>
