using System.Linq.Expressions;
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

    private static async ValueTask<RpcOutcome> OfResult<T>(ValueTask<T> result, JsonTypeInfo<T> type) =>
        RpcOutcome.Of(JsonSerializer.SerializeToUtf8Bytes(await result, type));

    private static async ValueTask<RpcOutcome> OfNothing(ValueTask done)
    {
        await done;
        return RpcOutcome.Nothing;
    }

    private MethodCallExpression Encoded(Expression call)
    {
        var (pending, result) = HandlerResults.Of(call);
        return result is null
            ? Expression.Call(typeof(TypedHandler), nameof(OfNothing), null, pending)
            : Expression.Call(typeof(TypedHandler), nameof(OfResult), [result], pending, Expression.Constant(_json.GetTypeInfo(result)));
    }
}
