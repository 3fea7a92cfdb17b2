openapi: 3.1.0
info:
  title: netart-gateway
  description: >-
    Works of net art, the light of each way into them, sessions on emulated machines, and exports.
    A restricted record gets the same 404 as one that never existed. Answers may gain fields.

paths:
  /api/openapi.json:
    get:
      operationId: describeApi
      tags: [works]
      summary: This description
      responses:
        "200":
          description: OpenAPI 3.1
          content: {application/json: {schema: {type: object, required: [openapi, paths]}}}
        4XX: &error {$ref: "#/components/responses/Error"}

  /api/works:
    get:
      operationId: listWorks
      tags: [works]
      summary: A page of 48 works. An empty filter is ignored
      parameters:
        - &q {name: q, in: query, description: "Words that must all occur, or an identifier", schema: &words {type: string, maxLength: 200}}
        - {name: light, in: query, description: The best variant's light, schema: {$ref: "#/components/schemas/Light"}}
        - {name: mode, in: query, schema: {$ref: "#/components/schemas/Mode"}}
        - {name: format, in: query, description: "A PUID, a behaviour or an everyday name", schema: *words}
        - {name: artist, in: query, description: An artist's name, schema: *words}
        - {name: agent, in: query, description: The slug of anyone credited, schema: *words}
        - {name: collection, in: query, description: A collection's slug, schema: *words}
        - {name: year, in: query, schema: {type: integer, minimum: 0, maximum: 9999}}
        - &letter {name: letter, in: query, description: "The first letter; 0 for all but a to z", schema: {type: string, pattern: "^[a-zA-Z0]$"}}
        - {name: sort, in: query, schema: {type: string, enum: [held, title, light, year, artist], default: held}}
        - &page {name: page, in: query, schema: {type: integer, minimum: 1, maximum: 1000000, default: 1}}
      responses:
        "200":
          description: The works that match
          content: {application/json: {schema: {$ref: "#/components/schemas/WorkPage"}}}
        4XX: *error
  /api/works/{slug}:
    parameters: &work [{$ref: "#/components/parameters/work"}]
    get:
      operationId: showWork
      tags: [works]
      summary: A work and its variants, best first
      responses:
        "200":
          description: The work
          content: {application/json: {schema: {$ref: "#/components/schemas/Work"}}}
        4XX: *error
  /api/works/{slug}/provenance:
    parameters: *work
    get:
      operationId: showProvenance
      tags: [works]
      summary: A work's record, files and events
      responses:
        "200":
          description: The provenance
          content: {application/json: {schema: {$ref: "#/components/schemas/Provenance"}}}
        4XX: *error
  /api/works/{slug}/checks:
    parameters: *work
    get:
      operationId: listChecks
      tags: [works]
      summary: The specimens with which the chooser tests a visitor's browser
      responses:
        "200":
          description: The checks
          content:
            application/json:
              schema:
                type: array
                items:
                  type: object
                  required: [specimen, url]
                  properties: {specimen: &text {type: string}, url: &url {type: string, description: An absolute URL}}
        4XX: *error
  /api/agents:
    get:
      operationId: listAgents
      tags: [works]
      summary: A page of 240 people, collectives and institutions
      parameters: [*q, *letter, *page]
      responses:
        "200":
          description: The agents that match
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/Page"
                required: [agents]
                properties:
                  agents:
                    type: array
                    items:
                      type: object
                      required: [slug, name, type, works, url]
                      properties: {slug: *text, name: *text, type: *text, works: &count {type: integer, minimum: 0}, url: *url}
        4XX: *error
  /api/agents/{slug}:
    parameters: [{$ref: "#/components/parameters/agent"}]
    get:
      operationId: showAgent
      tags: [works]
      summary: An agent, and a page of the works that credit them
      parameters: [*page]
      responses:
        "200":
          description: The agent
          content: {application/json: {schema: {$ref: "#/components/schemas/Agent"}}}
        4XX: *error
  /api/collections:
    get:
      operationId: listCollections
      tags: [works]
      summary: Every collection, each followed by those inside it
      responses:
        "200":
          description: The collections
          content:
            application/json:
              schema:
                type: object
                required: [collections]
                properties:
                  collections:
                    type: array
                    items:
                      type: object
                      required: [slug, title, depth, url]
                      properties: {slug: *text, title: *text, description: *text, type: *text, depth: *count, url: *url}
        4XX: *error
  /api/collections/{slug}:
    parameters: [{$ref: "#/components/parameters/collection"}]
    get:
      operationId: showCollection
      tags: [works]
      summary: A collection, and a page of its works
      parameters: [*page]
      responses:
        "200":
          description: The collection
          content: {application/json: {schema: {$ref: "#/components/schemas/Collection"}}}
        4XX: *error
  /api/matrix:
    get:
      operationId: showMatrix
      tags: [works]
      summary: Published machines by capabilities
      responses:
        "200":
          description: The matrix
          content: {application/json: {schema: {$ref: "#/components/schemas/Matrix"}}}
        4XX: *error
  /api/matrix.csv:
    get:
      operationId: exportMatrix
      tags: [exports]
      summary: The matrix, for a spreadsheet
      responses:
        "200": {description: A row for each specimen, content: {text/csv: {}}}
        4XX: *error

  /api/sessions:
    post:
      operationId: launch
      tags: [sessions]
      summary: Launches an emulated variant, and sets the owner's cookie
      requestBody:
        required: true
        content:
          application/json:
            schema: {type: object, required: [variant], properties: {variant: *text}}
      responses:
        "201": &session
          description: The session
          content: {application/json: {schema: {$ref: "#/components/schemas/Session"}}}
        4XX: *error
        "503": *error
  /api/sessions/{id}:
    parameters: &sessionId [{name: id, in: path, required: true, schema: &id {type: string, pattern: "^[A-Za-z0-9][A-Za-z0-9._~-]*$"}}]
    get:
      operationId: showSession
      tags: [sessions]
      summary: Its state, its place in the queue and its time left. Anyone but the owner gets 404
      parameters:
        - {name: while, in: query, description: Waits up to 2 s for this state to pass, schema: {enum: [starting]}}
      security: &owner [{owner: []}]
      responses: &sessionAnswers {"200": *session, 4XX: *error, "503": *error}
    delete: {operationId: endSession, tags: [sessions], summary: Ends it, security: *owner, responses: *sessionAnswers}
  /api/sessions/{id}/extend:
    parameters: *sessionId
    post: {operationId: extendSession, tags: [sessions], summary: Asks for more time, security: *owner, responses: *sessionAnswers}
  /api/sessions/{id}/restart:
    parameters: *sessionId
    post: {operationId: restartSession, tags: [sessions], summary: Starts a fresh guest, security: *owner, responses: *sessionAnswers}
  /api/sessions/{id}/screenshot:
    parameters: *sessionId
    get:
      operationId: captureScreen
      tags: [sessions]
      summary: The guest's screen; 409 until the session is ready
      security: *owner
      responses: {"200": {description: The screen, content: {image/png: {}}}, 4XX: *error, "503": *error}
  /api/sessions/{id}/screen:
    parameters: *sessionId
    get:
      operationId: openScreen
      tags: [sessions]
      summary: A websocket that carries VNC
      security: *owner
      responses: &socket {"101": {description: The websocket is open}, 4XX: *error, "503": *error}
  /api/sessions/{id}/sound:
    parameters: *sessionId
    get:
      operationId: openSound
      tags: [sessions]
      summary: A websocket that carries stereo 16-bit PCM at 44,100 Hz
      security: *owner
      responses: *socket

  /api/sessions/{id}/opus:
    parameters: *sessionId
    get:
      operationId: openOpus
      tags: [sessions]
      summary: A websocket that carries the same sound as numbered Opus packets
      security: *owner
      responses: *socket

  /api/probes:
    post:
      operationId: queueProbes
      tags: [staff]
      summary: Queues a probe of one machine, or of all
      security: &probe [{token: [probe]}]
      requestBody:
        content:
          application/json:
            schema:
              type: object
              additionalProperties: false
              properties:
                machine: &maybe {type: [string, "null"]}
                stale: {type: boolean, description: Only what is out of date}
      responses: &queued
        "202":
          description: The jobs
          content:
            application/json:
              schema:
                type: object
                required: [jobs]
                properties: {jobs: {type: array, items: &job {$ref: "#/components/schemas/Job"}}}
        4XX: *error
  /api/rehearsals:
    post:
      operationId: queueRehearsals
      tags: [staff]
      summary: Queues rehearsals of one work, or of all that are due
      security: *probe
      requestBody:
        content:
          application/json:
            schema: {type: object, additionalProperties: false, properties: {work: *maybe}}
      responses: *queued
  /api/jobs/{id}:
    parameters: [{name: id, in: path, required: true, schema: {type: integer, minimum: 1, maximum: 999999999999999}}]
    get:
      operationId: showJob
      tags: [staff]
      summary: A job's state, and its progress or report
      security: &either [{token: [probe]}, {token: [machines]}]
      responses: {"200": {description: The job, content: {application/json: {schema: *job}}}, 4XX: *error}
  /api/machines:
    get:
      operationId: listMachines
      tags: [staff]
      summary: Every machine, published or not
      security: *either
      responses:
        "200":
          description: The machines
          content: {application/json: {schema: {type: array, items: &machine {$ref: "#/components/schemas/Machine"}}}}
        4XX: *error
    post:
      operationId: registerMachine
      tags: [staff]
      summary: Registers a machine as a draft, and queues its probe
      security: &machines [{token: [machines]}]
      requestBody: &definition
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Definition"}}}
      responses:
        "201": &oneMachine {description: The machine, content: {application/json: {schema: *machine}}}
        4XX: *error
  /api/machines/{id}:
    parameters: &machineId [{$ref: "#/components/parameters/machine"}]
    get:
      operationId: showMachine
      tags: [staff]
      summary: A machine, and the works that it improves
      security: *either
      responses: &machineAnswers {"200": *oneMachine, 4XX: *error}
    put:
      operationId: editMachine
      tags: [staff]
      summary: Replaces its definition, and queues a probe of what changed
      security: *machines
      requestBody: *definition
      responses: *machineAnswers
  /api/machines/{id}/state:
    parameters: *machineId
    put:
      operationId: setMachineState
      tags: [staff]
      summary: Publishes, withdraws, disables or retires it
      security: *machines
      requestBody:
        required: true
        content:
          application/json:
            schema: {type: object, required: [state], properties: {state: &state {$ref: "#/components/schemas/MachineState"}}}
      responses: *machineAnswers

  /api/works/{slug}/artifacts:
    parameters: &named [{$ref: "#/components/parameters/named"}]
    post:
      operationId: addArtifacts
      tags: [adding]
      summary: Adds files to a work, and makes the work if it is new
      security: &works [{token: [works]}]
      requestBody:
        required: true
        content:
          multipart/form-data:
            schema:
              type: object
              properties:
                files: {type: array, description: Archives or single files, items: &file {type: string, format: binary}}
                folder: &folder {type: array, description: "A folder's files, each with its path as its file name", items: *file}
                expect: {type: string, enum: [new, existing], description: Refuses if the work is not so}
                draft: &tick {type: string, enum: ["yes", "no"]}
                dry_run: *tick
                title: *text
                artist: *text
                date: *text
                description: *text
                entry: *text
                base_url: {type: string, description: Where the folder once was}
                live_url: *text
      responses:
        "200": &ingested
          description: What was done. Unless it is a dry run, also the work as staff see it
          content: {application/json: {schema: {$ref: "#/components/schemas/Ingested"}}}
        "201": *ingested
        4XX: *error
  /api/batches:
    post:
      operationId: addBatch
      tags: [adding]
      summary: Starts to add a sheet, a folder of works, or both
      security: *works
      requestBody:
        required: true
        content:
          multipart/form-data:
            schema: {type: object, properties: {sheet: *file, folder: *folder, draft: *tick, dry_run: *tick, overwrite: *tick, encoding: *text}}
      responses:
        "202": &batch {description: The batch, content: {application/json: {schema: {$ref: "#/components/schemas/Batch"}}}}
        4XX: *error
  /api/batches/{id}:
    parameters: [{name: id, in: path, required: true, schema: *id}]
    get:
      operationId: showBatch
      tags: [adding]
      summary: Its progress, and for a week its report
      security: *works
      responses: {"200": *batch, 4XX: *error}
  /api/attention:
    get:
      operationId: listAttention
      tags: [adding]
      summary: The works that wait for a person, the most urgent kind first
      security: *works
      responses:
        "200":
          description: The sections that hold a work
          content:
            application/json:
              schema:
                type: array
                items:
                  type: object
                  required: [kind, heading, works]
                  properties:
                    kind: {type: string, enum: [damaged, draft, awaited, libraries, guess, broken, missing]}
                    heading: *text
                    works: {type: array, items: {type: object, required: [slug, note], properties: {slug: *text, title: *text, artist: *text, note: *text}}}
        4XX: *error
  /api/works/{slug}/holdings:
    parameters: *named
    get:
      operationId: showHoldings
      tags: [adding]
      summary: "A work as staff see it, also a hidden one: its artifacts, its pages and what it lacks"
      security: *works
      responses:
        "200": {description: The work, content: {application/json: {schema: {$ref: "#/components/schemas/Holdings"}}}}
        4XX: *error
  /api/works/{slug}/actions/{action}:
    parameters:
      - $ref: "#/components/parameters/named"
      - name: action
        in: path
        required: true
        schema:
          type: string
          enum: [withdraw, reinstate, move, address, entry, publish, unpublish, rename, merge, delete, undelete, embargo, takedown, lift, pin, unpin]
    post:
      operationId: correctWork
      tags: [adding]
      summary: Repairs a work, undoes a mistake, or changes who sees it
      security: *works
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [why]
              additionalProperties: *text
              properties:
                why: &why {type: string, description: For the work's history}
                artifact: {type: string, description: "For withdraw, reinstate, move and address: a SHA-256, its start, or a name"}
                to: {type: string, description: "For move and merge: the other work"}
                url: {type: string, description: "For address; empty for none"}
                entry: {type: string, description: "For entry: an address, or a path in the folder"}
                new_slug: {type: string, description: For rename}
                until: {type: string, description: "For embargo: the first day on which it is shown again"}
                variant: {type: string, description: "For pin: a variant's id"}
      responses: &done
        "200":
          description: What was done
          content:
            application/json:
              schema:
                type: object
                required: [slug, changed, warnings]
                properties:
                  slug: {type: string, description: The work to look at now}
                  changed: {type: boolean}
                  warnings: {type: array, items: *text}
        4XX: *error
  /api/works/{slug}/patches:
    parameters: *named
    post:
      operationId: addPatch
      tags: [adding]
      summary: Supplies a file that was never captured
      security: *works
      requestBody:
        required: true
        content:
          multipart/form-data:
            schema:
              type: object
              required: [url, file, why]
              properties:
                url: {type: string, description: The address that the work asks for}
                file: *file
                source: {type: string, description: Where it came from. Visitors can read this}
                why: *why
      responses: *done
  /api/works/{slug}/libraries:
    parameters: *named
    post:
      operationId: fetchLibraries
      tags: [adding]
      summary: Fetches from npm the libraries that the work loaded from CDNs, as patches
      security: *works
      responses:
        "200":
          description: One for each address
          content:
            application/json:
              schema:
                type: array
                items:
                  type: object
                  required: [work, url, state, detail]
                  properties: {work: *text, url: *url, state: {type: string, enum: [patched, failed]}, detail: *text}
        4XX: *error
  /api/works/{slug}/purge:
    parameters: *named
    post:
      operationId: purge
      tags: [adding]
      summary: Destroys a withdrawn artifact, or a deleted work, with its masters
      security: [{token: [purge]}]
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required: [confirm, why]
              additionalProperties: *text
              properties:
                confirm: {type: string, description: The work's slug}
                artifact: {type: string, description: "By default, the whole work"}
                why: *why
      responses:
        "200": {description: It is destroyed, content: {application/json: {schema: {type: object, required: [purged], properties: {purged: *text}}}}}
        4XX: *error

  /works/{slug}:
    parameters: *work
    get:
      operationId: negotiateWork
      tags: [exports]
      summary: The chooser, or by the Accept header the work as linked data
      responses: &negotiated
        "200": {description: The record, content: {text/html: {}, application/ld+json: {}, text/turtle: {}}}
        4XX: &errorPage {$ref: "#/components/responses/ErrorPage"}
  /agents/{slug}:
    parameters: [{$ref: "#/components/parameters/agent"}]
    get: {operationId: negotiateAgent, tags: [exports], summary: An agent's page or linked data, responses: *negotiated}
  /collections/{slug}:
    parameters: [{$ref: "#/components/parameters/collection"}]
    get: {operationId: negotiateCollection, tags: [exports], summary: A collection's page or linked data, responses: *negotiated}
  /vocabulary:
    get:
      operationId: showVocabulary
      tags: [exports]
      summary: The gateway's own linked data terms
      responses:
        "200": {description: The terms, content: {text/turtle: {}, application/ld+json: {}}}
        4XX: *errorPage
  /works/{slug}/export/{format}:
    parameters: *work
    get:
      operationId: exportWork
      tags: [exports]
      summary: The work in one format
      parameters:
        - name: format
          in: path
          required: true
          schema: {type: string, enum: [jsonld, turtle, premis, dc, mods, lido, vra, ead, cdwa, scores]}
      responses:
        "200":
          description: The export
          content: {application/ld+json: {}, text/turtle: {}, application/xml: {}, text/csv: {}}
        4XX: *errorPage
  /works/{slug}/timegate:
    parameters: *work
    get:
      operationId: timegateOfEntry
      tags: [memento]
      summary: The TimeGate of the work's entry page
      parameters: &when
        - name: Accept-Datetime
          in: header
          description: By default, the latest capture
          schema: {type: string, examples: ["Thu, 31 May 2007 20:35:00 GMT"]}
      responses: &timegate
        "302":
          description: To the capture nearest in time
          headers: {Location: &header {required: true, schema: *text}, Link: *header, Vary: *header}
        4XX: *errorPage
  /works/{slug}/timegate/{url}:
    parameters: &captured
      - $ref: "#/components/parameters/work"
      - {name: url, in: path, required: true, description: "The original address, as it is or escaped whole", schema: {type: string, minLength: 1}}
    get: {operationId: timegate, tags: [memento], summary: The TimeGate of one address, parameters: *when, responses: *timegate}
  /works/{slug}/timemap:
    parameters: *work
    get:
      operationId: timemapOfEntry
      tags: [memento]
      summary: The TimeMap of the work's entry page
      responses: &timemap
        "200": {description: "Its captures, oldest first", content: {application/link-format: {}}}
        4XX: *errorPage
  /works/{slug}/timemap/{url}:
    parameters: *captured
    get: {operationId: timemap, tags: [memento], summary: The TimeMap of one address, responses: *timemap}
  /works/{slug}/badge.svg:
    parameters: *work
    get:
      operationId: workBadge
      tags: [embedding]
      summary: The light of the best way in
      responses: &badge {"200": {description: The badge, content: {image/svg+xml: {}}}, 4XX: *errorPage}
  /variants/{id}/badge.svg:
    parameters: [{$ref: "#/components/parameters/variant"}]
    get: {operationId: variantBadge, tags: [embedding], summary: One variant's light, responses: *badge}
  /variants/{id}/screenshot:
    parameters: [{$ref: "#/components/parameters/variant"}]
    get:
      operationId: variantScreenshot
      tags: [embedding]
      summary: What its rehearsal saw
      responses: {"200": {description: The picture, content: {image/png: {}}}, 4XX: *errorPage}
  /variants/{id}/preview:
    parameters: [{$ref: "#/components/parameters/variant"}]
    get:
      operationId: variantPreview
      tags: [embedding]
      summary: A few seconds of what its rehearsal saw, cropped to the page
      responses: {"200": {description: The animation, content: {image/webp: {}}}, 4XX: *errorPage}
  /works/{slug}/embed:
    parameters: *work
    get:
      operationId: embeddedChooser
      tags: [embedding]
      summary: The chooser, for a frame on another site
      responses: {"200": {description: The page, content: {text/html: {}}}, 4XX: *errorPage}

components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: "From `gateway token add`"}
    owner: {type: apiKey, in: cookie, name: gateway_visitor, description: "Set by a launch. Under https, its name begins with `__Host-`"}
  parameters:
    work: {name: slug, in: path, required: true, schema: &slug {type: string, pattern: "^[A-Za-z0-9-]{1,63}$"}, example: tide}
    named: {name: slug, in: path, required: true, description: "A slug, or one of the work's identifiers", schema: *id, example: tide}
    agent: {name: slug, in: path, required: true, schema: *slug}
    collection: {name: slug, in: path, required: true, schema: *slug}
    variant: {name: id, in: path, required: true, schema: *id, example: tide.archived.default}
    machine: {name: id, in: path, required: true, schema: *id, example: dillo}
  responses:
    Error:
      description: The cause, and the next step. A 429 means that a cap or a rate was reached
      content: {application/json: {schema: {type: object, required: [error], properties: {error: *text}}}}
    ErrorPage:
      description: The cause, for a person to read
      content: {text/html: {}, text/plain: {}}
  schemas:
    Light: {type: string, enum: [green, yellow, red, none]}
    Mode: {type: string, enum: [archived, live, emulated]}
    MachineState: {type: string, enum: [draft, published, disabled, retired]}
    Page:
      type: object
      required: [total, page, pages]
      properties: {total: *count, page: *count, pages: *count}
    Heading:
      type: object
      required: [slug, title, artist, date, url, held]
      properties:
        slug: *text
        title: *text
        artist: *text
        date: {type: string, examples: ["1997", c. 1998, 1999 to 2001]}
        url: *url
        held: {type: boolean, description: The archive holds a copy}
    WorkPage:
      $ref: "#/components/schemas/Page"
      required: [works]
      properties:
        works:
          type: array
          items:
            $ref: "#/components/schemas/Heading"
            required: [stoplight, score, mode, machine, screenshot_url]
            properties:
              stoplight: &light {$ref: "#/components/schemas/Light"}
              score: &share {type: number, minimum: 0, maximum: 1}
              mode: {enum: [archived, live, emulated, null]}
              machine: *maybe
              machine_name: *maybe
              player: *maybe
              screenshot_url: *maybe
              preview_url: &preview {type: [string, "null"], description: A few seconds of the page as an animated WebP}
              evidence: &evidence {enum: [predicted, watched, curated, null], description: What the light rests on}
    Work:
      $ref: "#/components/schemas/Heading"
      required: [description, entry_url, live_url, completeness, formats, variants]
      properties:
        description: *text
        entry_url: *maybe
        live_url: *maybe
        estimate: {enum: [report, tags, null], description: What the lights rest on where no copy is held}
        completeness: *share
        formats:
          type: array
          items:
            type: object
            required: [puid, files]
            properties: {puid: *text, name: *text, label: *text, files: *count}
        variants: {type: array, items: {$ref: "#/components/schemas/Variant"}}
    Variant:
      type: object
      required: [id, mode, machine, available, stoplight, readiness, score, reasons, formats, behaviours, access_url, replay_url]
      properties:
        id: *text
        mode: {$ref: "#/components/schemas/Mode"}
        streamed: {type: boolean, description: "It runs on the server, and takes a session"}
        machine: *text
        machine_name: *text
        software: &software
          type: array
          items: {type: object, required: [name], properties: {name: *text, version: *maybe, released: *maybe}}
        player: *maybe
        purpose: *maybe
        available: {type: boolean, description: False where the archive holds no copy to open}
        stoplight: *light
        baseline: *share
        readiness: *share
        score: *share
        evidence: *evidence
        reasons: {type: array, items: *text, description: In a visitor's words}
        details: {type: array, items: *text, description: The files and measurements behind the reasons}
        stand_ins: {type: array, items: *text, description: The players that take the place of original software}
        pinned: {type: boolean, description: A curator made it the first choice}
        labels: &texts {type: array, items: *text}
        formats: {type: array, items: {$ref: "#/components/schemas/Need", required: [puid], properties: {puid: *text}}}
        behaviours: {type: array, items: {$ref: "#/components/schemas/Need", required: [id], properties: {id: *text}}}
        access_url: {type: string, description: Where a visitor goes}
        replay_url: {type: [string, "null"], description: An archived variant's unframed entry page}
        rehearsal:
          type: [object, "null"]
          properties:
            at: &time {type: string, format: date-time}
            stale: &flag {type: boolean}
            opened: *flag
            blank: *flag
            sound: *flag
            moves: {type: boolean, description: The page moved by itself}
            answers: {type: boolean, description: The page answered the pointer or the keys}
            skipped: {type: string, description: "Why the machine was not started for this work; otherwise empty"}
            screenshot_url: *maybe
            preview_url: *preview
            missed: *texts
    Holdings:
      $ref: "#/components/schemas/Work"
      required: [status, artifacts, withdrawn, missing, pages]
      properties:
        status: {type: string, enum: [draft, published, deleted]}
        artifacts: &artifacts
          type: array
          items:
            type: object
            required: [name, kind, size, sha256, address, patch_source]
            properties: {name: *text, kind: *text, size: *count, sha256: *text, address: *text, patch_source: {type: string, description: Empty unless it is a patch}}
        withdrawn: *artifacts
        missing: {type: array, items: {type: object, required: [url, relevance], properties: {url: *url, relevance: *count}}}
        pages: {type: array, items: *url, description: What it could open with}
    Ingested:
      type: object
      required: [slug, work, created, changed, added, replaced, warnings, needs_person, dry_run]
      properties:
        slug: *text
        work: {type: string, description: "Its slug, title and artist, in words"}
        created: *flag
        changed: *flag
        added: *texts
        replaced: {type: array, items: *url, description: Where a new file now hides an earlier one}
        warnings: *texts
        needs_person: *texts
        dry_run: *flag
    Batch:
      type: object
      required: [id, state]
      properties:
        id: *text
        state: {type: string, enum: [running, done, failed]}
        progress: *text
        error: *text
        dry_run: *flag
        sheet: {type: [object, "null"], properties: {works: *count, added: *count, changed: *count, warnings: *texts}}
        works:
          type: array
          items:
            type: object
            required: [slug, source, state, needs_person]
            properties:
              slug: *text
              source: *text
              state: {type: string, enum: [new, attached, unchanged, skipped, failed]}
              work: *text
              needs_person: *texts
    Need:
      type: object
      required: [label, supported, relevance, basis]
      properties:
        label: *text
        supported: {type: [boolean, "null"], description: Null where it is unknown}
        relevance: {type: integer, minimum: 0, maximum: 5}
        basis: *text
        why: *text
    Record:
      type: object
      required: [slug, url, type, date, description, notes, identifiers, matches, inverse, names]
      properties:
        slug: *text
        url: *url
        type: *text
        date: *text
        description: *text
        notes: &typed {type: array, items: {type: object, required: [value, type], properties: {value: *text, type: *text}}}
        identifiers: {type: array, items: {type: object, required: [value, scheme], properties: {value: *text, scheme: *text}}}
        matches: *texts
        inverse: {type: object, description: The slugs of the records of its kind that name it, additionalProperties: *texts}
        names: {type: object, description: "By kind and slug, the name and URL of each record that is mentioned"}
    Described:
      $ref: "#/components/schemas/Record"
      required: [title, credits, rights]
      properties:
        title: *text
        titles: *typed
        dates: *typed
        subjects: *typed
        languages: *texts
        credits: {type: array, items: {type: object, required: [agent, role], properties: {agent: *text, role: *text, on_behalf_of: *text}}}
        related: {type: array, items: {type: object, required: [url, type], properties: {url: *url, type: *text}}}
        rights: {type: array, items: {type: object, required: [basis], properties: {basis: *text, name: *text, url: *text, status: *text}}}
    Agent:
      allOf: [{$ref: "#/components/schemas/Record"}, {$ref: "#/components/schemas/WorkPage"}]
      required: [name]
      properties: {name: *text, website: *text, member_of: *texts, founder_of: *texts, roles: {type: object, additionalProperties: *texts}}
    Collection:
      allOf: [{$ref: "#/components/schemas/Described"}, {$ref: "#/components/schemas/WorkPage"}]
      properties: {parent: *text, peers: *texts}
    Provenance:
      $ref: "#/components/schemas/Described"
      required: [variants, files, events]
      properties:
        derived_from: *texts
        collections: *texts
        tags: *texts
        variants: {type: array, items: {type: object, required: [label], properties: {label: *text, derived_from: *text, generated_by: *text, access_url: *text}}}
        files:
          type: array
          items:
            type: object
            required: [name, kind, size, sha256]
            properties: {name: *text, kind: *text, use: *text, size: *count, sha256: *text, added_at: *time, address: *text, patch_source: *text}
        events: {type: array, items: {type: object, required: [at, type, succeeded], properties: {at: *time, type: *text, succeeded: *flag}}}
    Session:
      type: object
      required: [id, state, variant, url]
      properties:
        id: *text
        state: {type: string, enum: [queued, starting, ready, ended, failed]}
        variant: *text
        stage: *maybe
        place: {type: [integer, "null"], description: In the queue}
        message: *maybe
        idle_seconds_left: &seconds {type: [number, "null"]}
        seconds_left: *seconds
        can_prolong: *flag
        url: *url
    Job:
      type: object
      required: [id, kind, subject, state, queued_at, finished_at, result]
      properties:
        id: *count
        kind: {type: string, enum: [probe, rehearsal]}
        subject: *text
        state: {type: string, enum: [queued, running, done, failed]}
        queued_at: *time
        finished_at: *maybe
        result: {type: object}
    Machine:
      type: object
      required: [id, name, runtime, state, available, probed, stale, last_probe]
      properties:
        id: *text
        name: *text
        description: *text
        runtime: *text
        state: *state
        stock: *flag
        software: *software
        available: *flag
        obstacle: {type: [string, "null"], description: Why this host cannot run it; for tokens only}
        probed: *flag
        stale: *flag
        last_probe: {type: [object, "null"], properties: {at: *time, valid: *flag, cause: *text}}
        improves: {type: array, items: {type: object, properties: {slug: *text, title: *text, before: *light, after: *light}}}
        job: {anyOf: [*job, {type: "null"}]}
    Definition:
      type: object
      description: docs/machines.md has every key. Sandboxes can be registered only on the host.
      required: [id, name, runtime]
      properties:
        id: {type: string, pattern: "^[a-z0-9][a-z0-9._-]{0,62}$"}
        name: {type: string, minLength: 1, maxLength: 200}
        runtime: {type: string, enum: [docker, qemu, eaas, sandbox, visitor]}
        description: *text
        image: {type: string, description: For docker}
        disk: {type: string, description: "For qemu: a file in the home's disks folder"}
        server: {type: string, description: For eaas}
        environment: {type: string, description: For eaas}
        software: *software
        claims: *texts
      examples: [{id: old-browser, name: An old browser, runtime: docker, image: museum/old-browser}]
    Matrix:
      type: object
      required: [machines, specimens, untested]
      properties:
        machines: {type: array, items: *machine}
        untested: {type: object, description: Formats that have no specimen, additionalProperties: *text}
        specimens:
          type: array
          items:
            type: object
            required: [id, label, need, kind, cells]
            properties:
              id: *text
              label: *text
              need: {type: string, description: A PUID or a behaviour}
              codec: *maybe
              kind: *text
              cells:
                type: object
                description: By machine
                additionalProperties:
                  type: object
                  required: [verdict, ways, stale, claimed]
                  properties:
                    verdict: {enum: [supported, unsupported, inconclusive, null]}
                    ways: *texts
                    stale: *flag
                    claimed: *flag
