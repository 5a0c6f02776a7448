package cli

import (
	"time"

	"taskdeck/model"
	"taskdeck/model/action"
	"taskdeck/model/grant"
	"taskdeck/model/scope"
	"taskdeck/model/session"
	"taskdeck/ui/internal/lists"
	"taskdeck/ui/internal/present"
)

type jsonGrant struct {
	ID       *string                `json:"operationId"`
	Action   model.Verb             `json:"action"`
	RootURL  model.RootURL          `json:"rootUrl"`
	ClientID string                 `json:"clientId"`
	DryRun   bool                   `json:"dryRun"`
	Rules    grant.Rules            `json:"rules"`
	Time     time.Time              `json:"time,omitzero"`
	Finished bool                   `json:"finished"`
	Note     string                 `json:"note,omitempty"`
	Reverts  string                 `json:"reverts,omitempty"`
	Roles    []jsonGrantEntry       `json:"roles"`
	Clients  []jsonGrantEntry       `json:"clients"`
	Counts   map[action.Outcome]int `json:"counts"`
	Warnings []string               `json:"warnings,omitzero"`
}

type jsonGrantEntry struct {
	RoleID      string            `json:"roleId,omitempty"`
	ClientID    string            `json:"clientId,omitempty"`
	Write       grant.Write       `json:"write"`
	Add         []string          `json:"add"`
	Remove      []string          `json:"remove"`
	Outcome     action.Outcome    `json:"outcome"`
	Detail      string            `json:"detail,omitempty"`
	Access      model.Access      `json:"access,omitempty"`
	Required    *scope.Expr       `json:"required,omitempty"`
	SatisfiedBy []string          `json:"satisfiedBy,omitzero"`
	Missing     []string          `json:"missing,omitempty"`
	Effects     []jsonGrantEffect `json:"effects,omitzero"`
	Warnings    []string          `json:"warnings,omitzero"`
}

type jsonGrantEffect struct {
	Gained bool         `json:"gained"`
	Action string       `json:"action"`
	On     grant.Extent `json:"on"`
	Name   string       `json:"name"`
	Who    []string     `json:"who"`
}

// plannedGrantJSON describes a plan that is not applied: a dry run, or one with nothing to write.
func plannedGrantJSON(plan *grant.Plan, who model.Identity, dryRun bool) jsonGrant {
	out := grantJSON(&grant.Operation{RootURL: who.RootURL, ClientID: who.ClientID, Reverts: plan.Reverts, Steps: plan.Steps()}, plan)
	out.DryRun = dryRun
	out.Finished = !dryRun
	out.Rules = plan.Rules
	return out
}

// grantJSON describes a grant. If the plan is not nil, it adds each entry's access, effects and warnings.
func grantJSON(op *grant.Operation, plan *grant.Plan) jsonGrant {
	out := jsonGrant{
		Action: session.GrantVerb, RootURL: op.RootURL, ClientID: op.ClientID, Rules: grant.Deployed, Time: op.Time.UTC(), Finished: op.Finished,
		Note: op.Note, Reverts: op.Reverts, Roles: []jsonGrantEntry{}, Clients: []jsonGrantEntry{}, Counts: grant.Tally(op.Steps),
	}
	if op.ID != "" {
		out.ID = &op.ID
	}
	if plan != nil {
		out.Warnings = orEmpty(present.GrantCaveats(plan))
	}
	for i, step := range op.Steps {
		entry := jsonGrantEntry{
			Write: step.Write, Add: orEmpty(step.Add), Remove: orEmpty(step.Remove), Outcome: step.Outcome, Detail: step.Detail,
		}
		if plan != nil {
			entry.addPreview(plan.Entries[i])
		}
		if step.Kind == grant.Role {
			entry.RoleID = step.ID
			out.Roles = append(out.Roles, entry)
		} else {
			entry.ClientID = step.ID
			out.Clients = append(out.Clients, entry)
		}
	}
	return out
}

func (j *jsonGrantEntry) addPreview(entry grant.Entry) {
	j.Access = entry.Access
	j.Required = &entry.Required
	j.SatisfiedBy, j.Missing = orEmpty(entry.SatisfiedBy), entry.Missing
	j.Warnings = orEmpty(entry.Warnings)
	j.Effects = lists.Map(entry.Effects, func(effect grant.Effect) jsonGrantEffect {
		who := lists.Map(effect.Who, func(target grant.Target) string { return target.ID })
		return jsonGrantEffect{effect.Gained, effect.Action, effect.Extent, effect.Name, who}
	})
}
