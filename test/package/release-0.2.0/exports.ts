import type * as main from 'quick-listener';
import type * as machines from 'quick-listener/machines';
import type * as inspect from 'quick-listener/inspect';
import type * as viewer from 'quick-listener/viewer';
import type * as diagram from 'quick-listener/diagram';
import type * as check from 'quick-listener/check';
import type * as bridge from 'quick-listener/bridge';
import type * as recipes from 'quick-listener/recipes';
import type * as react from 'quick-listener/react';
import type * as vue from 'quick-listener/vue';
import { kept, type Lost } from '../lost.js';
import type * as released from './declarations.js';

type ReleasedEvents = { quote: released.mainEntry.WithResponse<string, number> };
type Events = { quote: main.WithResponse<string, number> };

kept<Lost<typeof released.mainEntry, typeof main>>();
kept<Lost<released.mainEntry.QuickListenerClosedError, main.QuickListenerClosedError>>();
kept<Lost<released.mainEntry.QuickListenerData, main.QuickListenerData>>();
kept<Lost<released.mainEntry.QuickListenerLimitError, main.QuickListenerLimitError>>();
kept<Lost<released.mainEntry.QuickListenerLossError, main.QuickListenerLossError>>();
kept<Lost<released.mainEntry.QuickListenerNoListenerError, main.QuickListenerNoListenerError>>();
kept<Lost<released.mainEntry.QuickListenerTimeoutError, main.QuickListenerTimeoutError>>();
kept<Lost<released.mainEntry.QuickListenerTypeError, main.QuickListenerTypeError>>();
kept<Lost<released.mainEntry.Bus<ReleasedEvents>, main.Bus<Events>>>();
kept<Lost<released.mainEntry.BusEvent, main.BusEvent>>();
kept<Lost<released.mainEntry.BusOptions, main.BusOptions>>();
kept<Lost<released.mainEntry.BusSettings, main.BusSettings>>();
kept<Lost<released.mainEntry.BusStats, main.BusStats>>();
kept<Lost<released.mainEntry.BusStream<string>, main.BusStream<string>>>();
kept<Lost<released.mainEntry.Clock, main.Clock>>();
kept<Lost<released.mainEntry.DataEvent, main.DataEvent>>();
kept<Lost<released.mainEntry.DataOf<ReleasedEvents, 'quote'>, main.DataOf<Events, 'quote'>>>();
kept<Lost<released.mainEntry.DoneEvent, main.DoneEvent>>();
kept<Lost<released.mainEntry.ErrorEvent, main.ErrorEvent>>();
kept<Lost<released.mainEntry.Handle<ReleasedEvents, 'quote'>, main.Handle<Events, 'quote'>>>();
kept<Lost<released.mainEntry.KeyState, main.KeyState>>();
kept<Lost<released.mainEntry.ListenOptions<ReleasedEvents, 'quote'>, main.ListenOptions<Events, 'quote'>>>();
kept<Lost<released.mainEntry.PatternHandle<ReleasedEvents, 'quote'>, main.PatternHandle<Events, 'quote'>>>();
kept<Lost<released.mainEntry.QuickListenerEvents, main.QuickListenerEvents>>();
kept<Lost<released.mainEntry.ResponseOf<ReleasedEvents, 'quote'>, main.ResponseOf<Events, 'quote'>>>();
kept<Lost<released.mainEntry.UnheardReason, main.UnheardReason>>();
kept<Lost<released.mainEntry.UntypedEvents, main.UntypedEvents>>();
kept<Lost<released.mainEntry.WaitOptions, main.WaitOptions>>();
kept<Lost<released.mainEntry.WithResponse<string, number>, main.WithResponse<string, number>>>();

kept<Lost<typeof released.machinesEntry, typeof machines>>();
kept<Lost<released.machinesEntry.KeyContext, machines.KeyContext>>();
kept<Lost<released.machinesEntry.ResponseContext, machines.ResponseContext>>();
kept<Lost<released.machinesEntry.WaitContext, machines.WaitContext>>();

kept<Lost<typeof released.inspectEntry, typeof inspect>>();
kept<Lost<released.inspectEntry.InspectOptions, inspect.InspectOptions>>();
kept<Lost<released.inspectEntry.RecordOptions, inspect.RecordOptions>>();
kept<Lost<released.inspectEntry.Recording, inspect.Recording>>();
kept<Lost<released.inspectEntry.StatelyInspector, inspect.StatelyInspector>>();
kept<Lost<released.inspectEntry.XStateInspector, inspect.XStateInspector>>();

kept<Lost<typeof released.viewerEntry, typeof viewer>>();
kept<Lost<released.viewerEntry.Viewer, viewer.Viewer>>();
kept<Lost<released.viewerEntry.ViewerOptions, viewer.ViewerOptions>>();

kept<Lost<typeof released.diagramEntry, typeof diagram>>();
kept<Lost<released.diagramEntry.DiagramImplementations, diagram.DiagramImplementations>>();

kept<Lost<typeof released.checkEntry, typeof check>>();
kept<Lost<released.checkEntry.ChartProperty, check.ChartProperty>>();
kept<Lost<released.checkEntry.ChartReport, check.ChartReport>>();
kept<Lost<released.checkEntry.ChartStep, check.ChartStep>>();
kept<Lost<released.checkEntry.ChartView, check.ChartView>>();
kept<Lost<released.checkEntry.CheckOptions, check.CheckOptions>>();
kept<Lost<released.checkEntry.ClaimReport, check.ClaimReport>>();
kept<Lost<released.checkEntry.Departure, check.Departure>>();
kept<Lost<released.checkEntry.Remark, check.Remark>>();
kept<Lost<released.checkEntry.RuleName, check.RuleName>>();
kept<Lost<released.checkEntry.RuleReport, check.RuleReport>>();

kept<Lost<typeof released.bridgeEntry, typeof bridge>>();
kept<Lost<released.bridgeEntry.QuickListenerLossError, bridge.QuickListenerLossError>>();
kept<Lost<released.bridgeEntry.Bridge, bridge.Bridge>>();
kept<Lost<released.bridgeEntry.BridgeOptions, bridge.BridgeOptions>>();
kept<Lost<released.bridgeEntry.LinkState, bridge.LinkState>>();
kept<Lost<released.bridgeEntry.NatsTransportOptions, bridge.NatsTransportOptions>>();
kept<Lost<released.bridgeEntry.Transport, bridge.Transport>>();

kept<Lost<typeof released.recipesEntry, typeof recipes>>();
kept<Lost<released.recipesEntry.CircuitBreakerOptions, recipes.CircuitBreakerOptions>>();
kept<Lost<released.recipesEntry.RetryOptions, recipes.RetryOptions>>();

kept<Lost<typeof released.reactEntry, typeof react>>();

kept<Lost<typeof released.vueEntry, typeof vue>>();
