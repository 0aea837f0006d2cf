using System.Linq.Expressions;
using System.Reflection;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using Belfry.Http;
using Microsoft.AspNetCore.Http.Json;
using Microsoft.Extensions.Options;

namespace Belfry.Rpc;

/// <summary>The delegate given to <c>MapRpc</c>, compiled once into code that binds its parameters and encodes its result.</summary>
internal sealed class TypedHandler
{
    private readonly JsonSerializerOptions _json;
    private readonly Func<RpcCall, ValueTask<RpcOutcome>> _invoke;

    public TypedHandler(string name, Delegate handler, IServiceProvider services)
    {
        _json = services.GetRequiredService<IOptions<JsonOptions>>().Value.SerializerOptions;
        _json.MakeReadOnly(populateMissingResolver: true);

        var parameters = HandlerParameters.Of(handler);
        var call = Expression.Parameter(typeof(RpcCall));
        var arguments = Array.ConvertAll(parameters, parameter => Expression.Variable(parameter.ParameterType));
        var bindings = ParameterSources.Of(name, parameters, services, _json).Zip(
            arguments,
            (source, argument) => Expression.Assign(argument, Expression.Convert(Expression.Invoke(Expression.Constant(source), call), argument.Type)));
        var body = Expression.Block(
            arguments,
            [
                .. bindings,
                Expression.Assign(Expression.Property(call, nameof(RpcCall.HasBegun)), Expression.Constant(true)),
                Encoded(Expression.Invoke(Expression.Constant(handler), arguments)),
            ]);
        _invoke = Expression.Lambda<Func<RpcCall, ValueTask<RpcOutcome>>>(body, call).Compile();
    }

    public async ValueTask<RpcOutcome> InvokeAsync(RpcCall call)
    {
        try
        {
            return await _invoke(call);
        }
        catch (RpcException error)
        {
            var details = error.Details is null ? null : JsonSerializer.SerializeToUtf8Bytes(error.Details, _json);
            return new RpcOutcome(call.Method.Refuse(error.Code, error.Message), details);
        }
    }

    private static ValueTask<RpcOutcome> OfValue<T>(T result, JsonTypeInfo<T> type) =>
        new(RpcOutcome.Of(JsonSerializer.SerializeToUtf8Bytes(result, type)));

    private static async ValueTask<RpcOutcome> OfTask<T>(Task<T> result, JsonTypeInfo<T> type) => await OfValue(await result, type);

    private static async ValueTask<RpcOutcome> OfValueTask<T>(ValueTask<T> result, JsonTypeInfo<T> type) => await OfValue(await result, type);

    private static ValueTask<RpcOutcome> AfterTask(Task done) => AfterValueTask(new ValueTask(done));

    private static async ValueTask<RpcOutcome> AfterValueTask(ValueTask done)
    {
        await done;
        return RpcOutcome.Nothing;
    }

    private static MethodInfo Own(string name) => typeof(TypedHandler).GetMethod(name, BindingFlags.NonPublic | BindingFlags.Static)!;

    private Expression Encoded(Expression returned)
    {
        var type = returned.Type;
        var generic = type.IsGenericType ? type.GetGenericTypeDefinition() : null;
        return (generic ?? type) switch
        {
            var kind when kind == typeof(void) => Expression.Block(returned, Expression.Constant(new ValueTask<RpcOutcome>(RpcOutcome.Nothing))),
            var kind when kind == typeof(Task) => Expression.Call(Own(nameof(AfterTask)), returned),
            var kind when kind == typeof(ValueTask) => Expression.Call(Own(nameof(AfterValueTask)), returned),
            var kind when kind == typeof(Task<>) => With(nameof(OfTask), type.GenericTypeArguments[0]),
            var kind when kind == typeof(ValueTask<>) => With(nameof(OfValueTask), type.GenericTypeArguments[0]),
            _ => With(nameof(OfValue), type),
        };

        Expression With(string encoder, Type result) =>
            Expression.Call(Own(encoder).MakeGenericMethod(result), returned, Expression.Constant(_json.GetTypeInfo(result)));
    }
}
